// How heat-sink.step was drawn: five fins on a base, with a boss under it for the chip. In mm.
// To write that file again: gmsh heat-sink.geo -0 -o heat-sink.step
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 1, 40, 30, 3};
Box(2) = {5, 10, 0, 10, 10, 1};
For fin In {0 : 4}
  Box(3 + fin) = {0, 7 * fin, 4, 40, 2, 18};
EndFor
BooleanUnion(8) = { Volume{1}; Delete; }{ Volume{2 : 7}; Delete; };
