// A box with a corner at the origin, in any unit: length along x, width along y, height along z.
DefineConstant[
  length = 1, width = 1, height = 1,
  size = 0.1,     // of a cell
  structured = 0, // 0: unstructured tetrahedra; 1: a grid of hexahedra
  hxt = 0,        // 1: Gmsh's HXT mesher, which is much quicker but never makes one mesh twice
  layers = Max(1, Round(height / size))  // of hexahedra, along z
];

Point(1) = {0, 0, 0, size};
Point(2) = {length, 0, 0, size};
Point(3) = {length, width, 0, size};
Point(4) = {0, width, 0, size};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

// The extrusion gives the far face, the volume, and the face that each line sweeps.
If (structured)
  Transfinite Curve{1, 3} = Max(1, Round(length / size)) + 1;
  Transfinite Curve{2, 4} = Max(1, Round(width / size)) + 1;
  Transfinite Surface{1};
  Recombine Surface{1};
  swept() = Extrude {0, 0, height} { Surface{1}; Layers{layers}; Recombine; };
Else
  Mesh.Algorithm3D = hxt ? 10 : 1;
  swept() = Extrude {0, 0, height} { Surface{1}; };
EndIf

Physical Volume("block") = {swept(1)};
Physical Surface("bottom") = {1};
Physical Surface("top") = {swept(0)};
Physical Surface("front") = {swept(2)};  // y = 0
Physical Surface("right") = {swept(3)};
Physical Surface("back") = {swept(4)};
Physical Surface("left") = {swept(5)};   // x = 0
