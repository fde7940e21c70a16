// A quarter (x, y > 0) of a box furnace of thin walls, in millimetres, meshed with squares.
// The workpiece lies in the middle of the floor: a thin wall too, or a plate let into the floor.
DefineConstant[
  length = 300, width = 240, height = 120,  // of the quarter
  piece_length = 180, piece_width = 120,
  heater_width = width,  // the rest of the roof is wall
  zone = 20,             // the side of a square
  thickness = 0,         // of the workpiece, if it is a solid
  layers = 4
];

// A rectangle from the corner c, along the vectors u and v. Its number is left in `made`.
Macro Panel
  p = newp;
  Point(p) = {c(0), c(1), c(2)};
  edge() = Extrude {u(0), u(1), u(2)} { Point{p}; Layers{Max(1, Round((u(0) + u(1) + u(2)) / zone))}; };
  swept() = Extrude {v(0), v(1), v(2)} {
    Curve{edge(1)}; Layers{Max(1, Round((v(0) + v(1) + v(2)) / zone))}; Recombine;
  };
  made = swept(1);
Return

// Zones share no nodes, so neither need the panels.
Geometry.AutoCoherence = 0;

c() = {0, 0, 0}; u() = {piece_length, 0, 0}; v() = {0, piece_width, 0};
Call Panel;
Physical Surface("workpiece") = {made};
If (thickness > 0)
  plate() = Extrude {0, 0, -thickness} { Surface{made}; Layers{layers}; Recombine; };
  Physical Volume("plate") = {plate(1)};
  Physical Surface("underside") = {plate(0)};
EndIf

c() = {0, 0, height}; u() = {length, 0, 0}; v() = {0, heater_width, 0};
Call Panel;
Physical Surface("heater") = {made};

walls() = {};
If (heater_width < width)
  c() = {0, heater_width, height}; v() = {0, width - heater_width, 0};
  Call Panel;
  walls() += made;
EndIf
c() = {0, piece_width, 0}; u() = {length, 0, 0}; v() = {0, width - piece_width, 0};
Call Panel;
walls() += made;
c() = {piece_length, 0, 0}; u() = {length - piece_length, 0, 0}; v() = {0, piece_width, 0};
Call Panel;
walls() += made;
c() = {length, 0, 0}; u() = {0, width, 0}; v() = {0, 0, height};
Call Panel;
walls() += made;
c() = {0, width, 0}; u() = {length, 0, 0};
Call Panel;
walls() += made;
Physical Surface("walls") = {walls()};
