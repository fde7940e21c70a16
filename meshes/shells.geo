// Two concentric spheres, or circles, as thin walls, in any unit.
DefineConstant[
  inner = 0.1, outer = 0.2,
  offset = 0,   // of the inner one's centre, along x
  around = 32,  // faces around each
  planar = 0    // 1 for circles
];

SetFactory("OpenCASCADE");
If (planar)
  Circle(1) = {offset, 0, 0, inner};
  Circle(2) = {0, 0, 0, outer};
  Physical Curve("inner") = {1};
  Physical Curve("outer") = {2};
Else
  Sphere(1) = {offset, 0, 0, inner};
  Sphere(2) = {0, 0, 0, outer};
  Delete { Volume{1, 2}; }
  Physical Surface("inner") = {1};
  Physical Surface("outer") = {2};
EndIf
Mesh.MeshSizeFromCurvature = 1;
Mesh.MinimumElementsPerTwoPi = around;
Mesh.MeshSizeMax = outer;
