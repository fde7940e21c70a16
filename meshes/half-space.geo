// A line along x that stands for a half-space, in micrometres: even cells down to `near`, and
// growing ones from there to `far`.
DefineConstant[ near = 12, far = 100, size = 0.1 ];

Point(1) = {0, 0, 0};
Point(2) = {near, 0, 0};
Point(3) = {far, 0, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
growth = 1.1;
Transfinite Curve{1} = Round(near / size) + 1;
Transfinite Curve{2} = Ceil(Log(1 + (growth - 1) * (far - near) / size) / Log(growth)) + 1
    Using Progression growth;

Physical Curve("specimen") = {1, 2};
Physical Point("surface") = {1};
