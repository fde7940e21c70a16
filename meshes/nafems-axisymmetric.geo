// The section of the hollow cylinder of the NAFEMS axisymmetric benchmark, in quadrilaterals.
// Lengths are in m; x is the radius. The inner face is `heated` on a band and `insulated` elsewhere.
DefineConstant[
  inner_radius = 0.02, outer_radius = 0.1, height = 0.14, band_start = 0.04, band_end = 0.1,
  size = 0.0025
];

y() = {0, band_start, band_end, height};
For i In {1:4}
  Point(i) = {inner_radius, y(i - 1), 0};
EndFor
For i In {1:3}
  Line(i) = {i, i + 1};
  Transfinite Curve{i} = Max(1, Round((y(i) - y(i - 1)) / size)) + 1;
EndFor
wall = outer_radius - inner_radius;
// Gives for each line its far side, its surface, and the sides swept by its end and by its start.
swept() = Extrude {wall, 0, 0} { Curve{1:3}; Layers{Max(1, Round(wall / size))}; Recombine; };

Physical Surface("cylinder") = {swept({1, 5, 9})};
Physical Curve("heated") = {2};
Physical Curve("insulated") = {1, 3};
Physical Curve("outer") = {swept({0, 4, 8})};
Physical Curve("bottom") = {Abs(swept(3))};
Physical Curve("top") = {Abs(swept(10))};
