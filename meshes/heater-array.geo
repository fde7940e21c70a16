// Heater strips buried in the oxide between a substrate and a metal film. Lengths are in um.
// x runs across the strips, y up from the top of the substrate, and z along the strips; the array
// is centred on x = 0 and z = 0.
// Cells: substrate, oxide (less the strips), film, strip_1, strip_2, ... by rising x.
// Faces: top, bottom, and zone_1, zone_2, ...: a pitch of the top over each strip.
DefineConstant[
  dimension = 2,  // 2: the cross-section; 3: the whole chip
  half = 0,       // 1: in 3-D, only z >= 0, as z = 0 is a plane of symmetry
  strips = 10, width = 70, pitch = 100, strip_thickness = 0.4, strip_length = 2700,
  chip_width = 5000, chip_length = 5000, zone_length = strip_length,
  substrate_thickness = 500, oxide_thickness = 5.9, film_thickness = 1,
  oxide_below = 2.5,  // between the substrate and a strip
  fineness = 1        // divides every cell size
];
Include "graded-grid.inc";

h = 1 / fineness;
y_bottom = -substrate_thickness;
y_strip = oxide_below + strip_thickness;
y_top = oxide_thickness + film_thickness;

axis = 0;
marks() = {-chip_width / 2, 400 * h, -strips * pitch / 2, 5 * h};
For i In {1:strips}
  x~{i} = (i - (strips + 1) / 2) * pitch;
  marks() += {x~{i} - width / 2, 2 * h, x~{i}, 8 * h, x~{i} + width / 2, 2 * h,
              x~{i} + pitch / 2, 5 * h};
EndFor
marks() += {chip_width / 2, 400 * h};
Call AddMarks;

axis = 1;
marks() = {y_bottom, 100 * h, 0, 1.5 * h, oxide_below, h, y_strip, h, oxide_thickness, 1.5 * h,
           y_top, 1.5 * h};
Call AddMarks;

If (dimension == 3)
  axis = 2;
  // Cells grow evenly from the ends of the strips to their middle.
  marks() = {0, 250 * h, zone_length / 2, (250 - 240 * zone_length / strip_length) * h,
             strip_length / 2, 10 * h, chip_length / 2, 400 * h};
  If (!half)
    marks() = {-marks(6), marks(7), -marks(4), marks(5), -marks(2), marks(3), marks()};
  EndIf
  Call AddMarks;
EndIf
box() = everywhere(); Call Fill;

dim = dimension;
name = "substrate"; box() = {-far, y_bottom, -far, far, 0, far}; Call NameBox;
name = "film"; box() = {-far, oxide_thickness, -far, far, y_top, far}; Call NameBox;
buried() = {};
For i In {1:strips}
  name = Sprintf("strip_%g", i);
  box() = {x~{i} - width / 2, oxide_below, -strip_length / 2,
           x~{i} + width / 2, y_strip, strip_length / 2};
  Call NameBox;
  buried() += found();
EndFor
name = "oxide"; box() = {-far, 0, -far, far, oxide_thickness, far}; Call FindInBox;
found() -= buried(); Call NameFound;

dim = dimension - 1;
name = "top"; box() = {-far, y_top, -far, far, y_top, far}; Call NameBox;
name = "bottom"; box() = {-far, y_bottom, -far, far, y_bottom, far}; Call NameBox;
For i In {1:strips}
  name = Sprintf("zone_%g", i);
  box() = {x~{i} - pitch / 2, y_top, -zone_length / 2, x~{i} + pitch / 2, y_top, zone_length / 2};
  Call NameBox;
EndFor
