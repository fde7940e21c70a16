// Macros for graded grids of quadrilaterals and hexahedra. A point is swept along x, the curves
// that this leaves along y, and their surfaces along z. Gmsh's macros take no arguments, so each
// reads the variables that its comment names.

far = 1e12;

// found() = the entities of dimension `dim` inside box() = {x0, y0, z0, x1, y1, z1}.
Macro FindInBox
  For g_k In {0:2}
    g_box(g_k) = box(g_k) - 1e-7;
    g_box(g_k + 3) = box(g_k + 3) + 1e-7;
  EndFor
  If (dim == 0) found() = Point In BoundingBox{g_box()};
  ElseIf (dim == 1) found() = Curve In BoundingBox{g_box()};
  ElseIf (dim == 2) found() = Surface In BoundingBox{g_box()};
  Else found() = Volume In BoundingBox{g_box()};
  EndIf
Return

// Makes found(), of dimension `dim`, the physical group `name`.
Macro NameFound
  If (dim == 1) Physical Curve(Str(name)) = {found()};
  ElseIf (dim == 2) Physical Surface(Str(name)) = {found()};
  Else Physical Volume(Str(name)) = {found()};
  EndIf
Return

// Makes what box() holds of dimension `dim` the physical group `name`.
Macro NameBox
  Call FindInBox;
  Call NameFound;
Return

// Sweeps the part of box() that lies at `from` on `axis` (0, 1 or 2) as far as `to`, in `cells`
// cells whose size grows by the factor `growth` over the whole way.
Macro Sweep
  g_ones() = {};
  g_ends() = {};
  g_sum = 0;
  For g_j In {1:cells}
    g_sum += growth^(g_j / cells);
    g_ones() += 1;
    g_ends() += g_sum;
  EndFor
  For g_j In {0:cells - 1}
    g_ends(g_j) /= g_sum;
  EndFor
  dim = axis;
  box(axis) = from;
  box(axis + 3) = from;
  Call FindInBox;
  If (axis == 0)
    Extrude {to - from, 0, 0} { Point{found()}; Layers{{g_ones()}, {g_ends()}}; }
  ElseIf (axis == 1)
    Extrude {0, to - from, 0} { Curve{found()}; Layers{{g_ones()}, {g_ends()}}; Recombine; }
  Else
    Extrude {0, 0, to - from} { Surface{found()}; Layers{{g_ones()}, {g_ends()}}; Recombine; }
  EndIf
Return

// Sweeps everything along `axis` through marks() = {position, cell size there, position, ...},
// in rising order. Each position gets a mesh line.
Macro SweepMarks
  For g_m In {0:#marks() - 4:2}
    from = marks(g_m);
    to = marks(g_m + 2);
    If (to < from - 1e-6)
      Error("these parameters put the mesh line at %g before the one at %g", to, from);
      Abort;
    ElseIf (to > from + 1e-6)
      growth = marks(g_m + 3) / marks(g_m + 1);
      g_mean = marks(g_m + 1) * (1 + 4 * Sqrt(growth) + growth) / 6;  // by Simpson's rule
      cells = Max(1, Round((to - from) / g_mean + 1e-6));
      box() = {-far, -far, -far, far, far, far};
      Call Sweep;
    EndIf
  EndFor
Return
