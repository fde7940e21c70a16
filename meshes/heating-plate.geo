// A plate with a heater under each of its equal zones and a sensor on top of each. Lengths are
// in m. A corner of the underside is the origin. Up is y in the 2-D side view, and z in 3-D.
// Cells: plate. Faces: top, sides, heater_1, ... and sensor_1, ..., numbered with x fastest.
DefineConstant[
  dimension = 2,  // 2: a row of zones from the side; 3: zones x zones
  zones = 5, length = 0.3, width = length, thickness = 0.01,
  zone_cells = (dimension == 2) ? 40 : 10,  // along each side of a zone
  layers = (dimension == 2) ? 40 : 16,
  layer_growth = 1  // from the underside to the top
];
Include "graded-grid.inc";

rows = (dimension == 2) ? 1 : zones;
side() = {length, width};

For axis In {0:dimension - 2}
  marks() = {};
  For i In {0:zones}
    marks() += {i * side(axis) / zones, side(axis) / zones / zone_cells};
  EndFor
  Call AddMarks;
EndFor
up = dimension - 1;
axis = up; from = 0; to = thickness; cells = layers; growth = layer_growth; Call AddSpan;
box() = everywhere(); Call Fill;

dim = dimension;
name = "plate"; Call NameBox;

dim = dimension - 1;
name = "top"; box(up) = thickness; Call NameBox;
rim() = {};
For axis In {0:dimension - 2}
  For end In {0:1}
    box() = everywhere();
    box({axis, axis + 3}) = {end * side(axis), end * side(axis)};
    Call FindInBox;
    rim() += found();
  EndFor
EndFor
name = "sides"; found() = rim(); Call NameFound;

For n In {0:zones * rows - 1}
  i = n % zones;
  j = Floor(n / zones);
  box() = {i * length / zones, j * width / zones, 0,
           (i + 1) * length / zones, (j + 1) * width / zones, 0};
  name = Sprintf("heater_%g", n + 1); box({up, up + 3}) = {0, 0}; Call NameBox;
  name = Sprintf("sensor_%g", n + 1); box({up, up + 3}) = {thickness, thickness}; Call NameBox;
EndFor
