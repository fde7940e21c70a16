// The stack of die-attach.geo with a row of heated fingers on its top. Lengths are in mm.
// It adds the surfaces finger_1, finger_2, ... by rising x, which are also part of top.
// The default sizes suit quadratic cells.
DefineConstant[
  fingers = 5, finger_width = 0.1, finger_length = 0.8, pitch = 0.41,
  die_length = 3.08, die_width = 1.26,
  size = 0.12,       // of the largest cells in the die
  edge_size = 0.025, // of the cells at the edges of the fingers
  die_layers = 3, die_growth = 4, spreader_layers = 3, spreader_growth = 8
];

x_marks() = {};
For i In {1:fingers}
  x~{i} = die_length / 2 + (i - (fingers + 1) / 2) * pitch;
  If (i > 1) x_marks() += {x~{i} - pitch / 2, size}; EndIf
  x_marks() += {x~{i} - finger_width / 2, edge_size, x~{i} + finger_width / 2, edge_size};
EndFor
y_start = (die_width - finger_length) / 2;
y_end = y_start + finger_length;
y_marks() = {y_start, edge_size, die_width / 2, size, y_end, edge_size};

Include "die-attach.geo";

dim = 2;
For i In {1:fingers}
  name = Sprintf("finger_%g", i);
  box() = {x~{i} - finger_width / 2, y_start, 0, x~{i} + finger_width / 2, y_end, 0};
  Call NameBox;
EndFor
