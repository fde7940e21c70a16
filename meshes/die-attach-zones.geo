// The stack of die-attach.geo with a large square die and heaters on its top. Lengths are in mm.
// It adds the surfaces square_1 to square_4 (x fastest) or strip_1 to strip_5, which are also
// part of top. Mesh lines lie on their edges and on those of an even grid of zones.
DefineConstant[
  strips = 0,  // 0: a square over each quadrant; 1: five strips along y
  zones = 8,   // along each side
  die_length = 10, die_width = 10, die_thickness = 0.3,
  spreader_length = 15, spreader_width = 15, spreader_thickness = 1,
  size = 0.125, die_layers = 4, die_growth = 2, spreader_layers = 6, spreader_growth = 4
];

// The heaters' edges, as shares of the die's side.
If (strips)
  heater = "strip_%g";
  x_edges() = {0.05:0.951:0.1};
  y_edges() = {0.1, 0.9};
Else
  heater = "square_%g";
  x_edges() = {0.05, 0.45, 0.55, 0.95};
  y_edges() = x_edges();
EndIf

x_lines() = {x_edges(), 0:1:1 / zones};
y_lines() = {y_edges(), 0:1:1 / zones};
x_lines() = Unique(x_lines());  // which also sorts
y_lines() = Unique(y_lines());
x_marks() = {};
y_marks() = {};
For i In {0:#x_lines() - 1}
  x_marks() += {x_lines(i) * die_length, size};
EndFor
For j In {0:#y_lines() - 1}
  y_marks() += {y_lines(j) * die_width, size};
EndFor

Include "die-attach.geo";

dim = 2;
number = 0;
For j In {0:#y_edges() - 2:2}
  For i In {0:#x_edges() - 2:2}
    number += 1;
    name = Sprintf(Str(heater), number);
    box() = {x_edges(i) * die_length, y_edges(j) * die_width, 0,
             x_edges(i + 1) * die_length, y_edges(j + 1) * die_width, 0};
    Call NameBox;
  EndFor
EndFor
