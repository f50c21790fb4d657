// A channel with a Gaussian bump, in m. Mesh it with: gmsh -2 bump.geo
DefineConstant[ refinement = 1 ];

For i In {0:150}
  x = i / 50 - 1.5;
  Point(100 + i) = {x, 0.0625 * Exp(-25 * x^2), 0};
EndFor
Point(1) = {1.5, 0.8, 0};
Point(2) = {-1.5, 0.8, 0};
Spline(1) = {100:250}; Line(2) = {250, 1}; Line(3) = {1, 2}; Line(4) = {2, 100};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("(0.012 + 0.04 * Sqrt(x^2 + y^2)) / %g", refinement);
Background Field = 1;

Physical Curve("inlet") = {4};
Physical Curve("outlet") = {2};
Physical Curve("floor") = {1};
Physical Curve("ceiling") = {3};
Physical Surface("fluid") = {1};
