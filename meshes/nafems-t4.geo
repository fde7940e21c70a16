// The plate of NAFEMS benchmark T4, in quadrilaterals. Lengths are in m.
DefineConstant[ width = 0.6, height = 1, size = 0.02 ];

Point(1) = {0, 0, 0};
Point(2) = {width, 0, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = Max(1, Round(width / size)) + 1;
// Gives the far side, the surface, and the sides swept by the line's end and by its start.
swept() = Extrude {0, height, 0} { Curve{1}; Layers{Max(1, Round(height / size))}; Recombine; };

Physical Surface("plate") = {swept(1)};
Physical Curve("bottom") = {1};
Physical Curve("top") = {swept(0)};
Physical Curve("right") = {Abs(swept(2))};
Physical Curve("left") = {Abs(swept(3))};
