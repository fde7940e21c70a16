// A polymer under a round tip, in micrometres. x is the radius, and the surface is y = 0.
DefineConstant[
  contact = 10,  // the radius that the tip touches
  extent = 80,
  size = 0.4     // of the cells near the tip
];

Point(1) = {0, 0, 0, size};
Point(2) = {contact, 0, 0, size};
Point(3) = {extent, 0, 0, extent / 8};
Point(4) = {extent, -extent, 0, extent / 8};
Point(5) = {0, -extent, 0, extent / 8};
Point(6) = {0, -contact / 2, 0, size};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Surface("specimen") = {1};
Physical Curve("tip") = {1};
