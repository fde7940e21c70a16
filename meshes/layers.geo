// Two layers along x, starting from 0, in any unit. The point `joint` lies between them.
DefineConstant[
  thickness_1 = 1, cells_1 = 20, growth_1 = 1,  // growth: the last cell over the first
  thickness_2 = 1, cells_2 = 20, growth_2 = 1
];

Point(1) = {0, 0, 0};
Point(2) = {thickness_1, 0, 0};
Point(3) = {thickness_1 + thickness_2, 0, 0};
For i In {1:2}
  Line(i) = {i, i + 1};
  Transfinite Curve{i} = cells~{i} + 1 Using Progression growth~{i}^(1 / Max(1, cells~{i} - 1));
  Physical Curve(Sprintf("layer_%g", i)) = {i};
EndFor

Physical Point("left") = {1};
Physical Point("joint") = {2};
Physical Point("right") = {3};
