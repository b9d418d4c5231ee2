// The upper half of a hollow sphere, for an axisymmetric model: x is the radius and y the axis.
DefineConstant[ inner = 10, outer = 15, cells = 8 ];  // cells through the wall

Point(1) = {0, 0, 0};
Point(2) = {inner, 0, 0};
Point(3) = {outer, 0, 0};
Point(4) = {0, outer, 0};
Point(5) = {0, inner, 0};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
Line(3) = {4, 5};
Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Transfinite Curve{1, 3} = cells + 1;
Transfinite Curve{2, 4} = 2 * cells + 1;
Transfinite Surface{1};
Recombine Surface{1};

Physical Surface("rubber") = {1};
Physical Curve("equator") = {1};
Physical Curve("outside") = {2};
Physical Curve("pole") = {3};
Physical Curve("inside") = {4};
