// A bar along x, from 0 to `length`, in any unit.
DefineConstant[
  length = 0.1, cells = 40,
  growth = 1  // the size of the last cell over that of the first
];

Point(1) = {0, 0, 0};
Point(2) = {length, 0, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = cells + 1 Using Progression growth^(1 / Max(1, cells - 1));

Physical Curve("bar") = {1};
Physical Point("left") = {1};
Physical Point("right") = {2};
