// A quarter of a square sheet with a round hole in its middle.
DefineConstant[ half_width = 50, radius = 2.5, size = 5 ];

Point(1) = {0, 0, 0};
Point(2) = {radius, 0, 0, size * radius / half_width / 2};
Point(3) = {half_width, 0, 0, size};
Point(4) = {half_width, half_width, 0, size};
Point(5) = {0, half_width, 0, size};
Point(6) = {0, radius, 0, size * radius / half_width / 2};
Line(1) = {2, 3};
Line(2) = {3, 4};
Line(3) = {4, 5};
Line(4) = {5, 6};
Circle(5) = {6, 1, 2};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

Physical Surface("rubber") = {1};
Physical Curve("symmetry_y") = {1};
Physical Curve("grip") = {2};
Physical Curve("edge") = {3};
Physical Curve("symmetry_x") = {4};
Physical Curve("hole") = {5};
