// A die bonded to the middle of a wider heat spreader, in hexahedra. Lengths are in mm.
// A corner of the die's top is the origin, and the stack lies below it.
// Volumes: die, spreader. Surfaces: top (of the die), bond, sink (under the spreader).
DefineConstant[
  die_length = 3.08, die_width = 1.26, die_thickness = 0.1,
  spreader_length = 4.71, spreader_width = 2.5, spreader_thickness = 0.5,
  size = 0.032,        // of a cell in the die, along x and y
  margin_growth = 6,   // of the cells, from the die's edge to the spreader's
  die_layers = 4, die_growth = 1,  // growth of the layers from top to bottom
  spreader_layers = 6, spreader_growth = 8
];
Include "graded-grid.inc";

// A file that includes this one may ask for more mesh lines, as {position, cell size, ...}.
If (!Exists(x_marks)) x_marks() = {}; EndIf
If (!Exists(y_marks)) y_marks() = {}; EndIf

x_margin = (spreader_length - die_length) / 2;
y_margin = (spreader_width - die_width) / 2;
z_bond = -die_thickness;
z_sink = z_bond - spreader_thickness;
rim = size * margin_growth;

axis = 0;
marks() = {-x_margin, rim, 0, size, x_marks(), die_length, size, die_length + x_margin, rim};
Call AddMarks;
axis = 1;
marks() = {-y_margin, rim, 0, size, y_marks(), die_width, size, die_width + y_margin, rim};
Call AddMarks;
axis = 2;
from = z_sink; to = z_bond; cells = spreader_layers; growth = 1 / spreader_growth; Call AddSpan;
from = z_bond; to = 0; cells = die_layers; growth = 1 / die_growth; Call AddSpan;

box() = {0, 0, z_bond, die_length, die_width, 0}; Call Fill;
dim = 3; name = "die"; Call NameBox;
box() = {-far, -far, z_sink, far, far, z_bond}; Call Fill;
dim = 3; name = "spreader"; Call NameBox;

dim = 2;
name = "top"; box() = {0, 0, 0, die_length, die_width, 0}; Call NameBox;
name = "bond"; box() = {0, 0, z_bond, die_length, die_width, z_bond}; Call NameBox;
name = "sink"; box() = {-far, -far, z_sink, far, far, z_sink}; Call NameBox;
