// Macros for graded grids of quadrilaterals and hexahedra. First list the mesh lines of each axis
// with AddMarks and AddSpan, then Fill boxes between them, then name groups. Gmsh's macros take no
// arguments, so each reads the variables that its comment names. A Call must end its line.
//
// Entities are built one by one, as Gmsh takes minutes to extrude so many. An entity's tag is
// 8 * (1 + the number of its lowest corner) + (1 if it spans x) + (2 if y) + (4 if z).

far = 1e12;
everywhere() = {-far, -far, -far, far, far, far};
g_tiny = 1e-7;
For g_a In {0:2}
  g_lines~{g_a}() = {0};
  g_cells~{g_a}() = {};
  g_ratio~{g_a}() = {};
EndFor
g_spans_0() = {0};
g_spans_1() = {1, 2, 4};
g_spans_2() = {3, 5, 6};
g_spans_3() = {7};

// Goes on along `axis` (0, 1 or 2) from `from` to `to` in `cells` cells, whose size grows by the
// factor `growth` over the whole way.
Macro AddSpan
  If (to < from - g_tiny)
    Error("these parameters put the mesh line at %g before the one at %g", to, from);
    Abort;
  ElseIf (to > from + g_tiny)
    g_lines~{axis}(#g_cells~{axis}()) = from;
    g_lines~{axis}() += to;
    g_cells~{axis}() += cells;
    g_ratio~{axis}() += growth^(1 / cells);
  EndIf
Return

// Goes along `axis` through marks() = {position, cell size there, position, ...}.
Macro AddMarks
  For g_m In {0:#marks() - 4:2}
    from = marks(g_m);
    to = marks(g_m + 2);
    growth = marks(g_m + 3) / marks(g_m + 1);
    g_mean = marks(g_m + 1) * (1 + 4 * Sqrt(growth) + growth) / 6;  // by Simpson's rule
    cells = Max(1, Round((to - from) / g_mean + g_tiny));
    Call AddSpan;
  EndFor
Return

// found() = the entities of dimension `dim` inside box() = {x0, y0, z0, x1, y1, z1}.
Macro FindInBox
  g_stride() = {8, 8 * #g_lines_0(), 8 * #g_lines_0() * #g_lines_1()};
  found() = {};
  For g_s In {0:#g_spans~{dim}() - 1}
    g_tags() = {8 + g_spans~{dim}(g_s)};
    For g_a In {0:2}
      g_reach = Floor(g_spans~{dim}(g_s) / 2^g_a) % 2;
      g_row() = g_tags();
      g_tags() = {};
      For g_i In {0:#g_lines~{g_a}() - 1 - g_reach}
        If (g_lines~{g_a}(g_i) > box(g_a) - g_tiny &&
            g_lines~{g_a}(g_i + g_reach) < box(g_a + 3) + g_tiny)
          For g_r In {0:#g_row() - 1}
            g_tags() += g_row(g_r) + g_i * g_stride(g_a);
          EndFor
        EndIf
      EndFor
    EndFor
    found() += g_tags();
  EndFor
Return

// Builds the entity g_tag, of dimension `dim`, from those that bound it.
Macro MakeEntity
  g_span = g_tag % 8;
  g_low = g_tag - g_span;
  g_at() = {(g_low - 8) % g_stride(1) / 8, Floor((g_low - 8) % g_stride(2) / g_stride(1)),
            Floor((g_low - 8) / g_stride(2))};
  g_a = (g_span % 2) ? 0 : ((g_span % 4) ? 1 : 2);  // the first axis that it spans
  g_b = (g_span >= 4) ? 2 : 1;                      // and the last
  If (dim == 0)
    Point(g_tag) = {g_lines_0(g_at(0)), g_lines_1(g_at(1)), g_lines_2(g_at(2))};
  ElseIf (dim == 1)
    Line(g_tag) = {g_low, g_low + g_stride(g_a)};
    Transfinite Curve{g_tag} = g_cells~{g_a}(g_at(g_a)) + 1
      Using Progression g_ratio~{g_a}(g_at(g_a));
  ElseIf (dim == 2)
    Curve Loop(g_tag) = {g_low + 2^g_a, g_low + g_stride(g_a) + 2^g_b,
                         -(g_low + g_stride(g_b) + 2^g_a), -(g_low + 2^g_b)};
    Plane Surface(g_tag) = {g_tag};
    Transfinite Surface{g_tag};
    Recombine Surface{g_tag};
  Else
    Surface Loop(g_tag) = {g_low + 3, g_low + 5, g_low + 6, g_low + g_stride(2) + 3,
                           g_low + g_stride(1) + 5, g_low + g_stride(0) + 6};
    Volume(g_tag) = {g_tag};
    Transfinite Volume{g_tag};
  EndIf
Return

// Builds the part of the grid that is inside box().
Macro Fill
  For dim In {0:3}
    Call FindInBox;
    For g_f In {0:#found() - 1}
      g_tag = found(g_f);
      If (!Exists(g_made~{g_tag}))
        g_made~{g_tag} = 1;
        Call MakeEntity;
      EndIf
    EndFor
  EndFor
Return

// Makes found(), of dimension `dim`, the physical group `name`.
Macro NameFound
  If (dim == 1)
    Physical Curve(Str(name)) = {found()};
  ElseIf (dim == 2)
    Physical Surface(Str(name)) = {found()};
  Else
    Physical Volume(Str(name)) = {found()};
  EndIf
Return

// Makes what box() holds of dimension `dim` the physical group `name`.
Macro NameBox
  Call FindInBox;
  Call NameFound;
Return
