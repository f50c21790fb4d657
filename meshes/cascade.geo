// One passage of a turbine stator that turns the flow by about 72°, in mm. Mesh it with: gmsh -2 cascade.geo
DefineConstant[ refinement = 1, spacing = 3e-5, behind = 15 ];
chord = 30; pitch = 34; edge = 0.35; slope = Tan(71 * Pi / 180); n = 40;

// The camber line is y = -chord * slope * s^2.5 / 2.5 at x = chord * s, and the thickness stands across it.
For i In {0:n}
  s = (1 - Cos(Pi / 2 * i / n)) ^ 1.2;
  y = -chord * slope * s^2.5 / 2.5; turn = Atan(slope * s^1.5);
  half = Sqrt(s) * (11 * (1 - s)^1.3 + edge);
  Point(100 + i) = {chord * s + half * Sin(turn), y + half * Cos(turn), 0};
  If (i > 0)
    Point(100 - i) = {chord * s - half * Sin(turn), y - half * Cos(turn), 0};
  EndIf
  Point(200 + i) = {chord * i / n, -chord * slope * (i / n)^2.5 / 2.5 - pitch / 2, 0};
  Point(300 + i) = {chord * i / n, -chord * slope * (i / n)^2.5 / 2.5 + pitch / 2, 0};
EndFor
Point(1) = {chord, y, 0};
Point(2) = {chord + edge * Cos(turn), y - edge * Sin(turn), 0};
Spline(1) = {100 - n:100 + n}; Circle(2) = {100 + n, 1, 2}; Circle(3) = {2, 1, 100 - n};

Point(3) = {-chord, -pitch / 2, 0}; Point(4) = {chord + behind, y - behind * slope - pitch / 2, 0};
Point(5) = {-chord, pitch / 2, 0}; Point(6) = {chord + behind, y - behind * slope + pitch / 2, 0};
Line(4) = {3, 200}; Spline(5) = {200:200 + n}; Line(6) = {200 + n, 4};
Line(7) = {5, 300}; Spline(8) = {300:300 + n}; Line(9) = {300 + n, 6};
Line(10) = {5, 3}; Line(11) = {4, 6};
Periodic Curve{7:9} = {4:6} Translate{0, pitch, 0};
Curve Loop(1) = {4:6, 11, -9, -8, -7, 10}; Curve Loop(2) = {1:3}; Plane Surface(1) = {1, 2};

Field[1] = MathEval;
Field[1].F = Sprintf("Min(Min(0.14 + 0.16 * Sqrt((x - %g)^2 + (y - (%g))^2), 0.4 + 0.1 * Sqrt(x^2 + y^2)), 1.1 + 0.1 * Max(-x, 0)) / %g", chord, y, refinement);
Background Field = 1;
Field[2] = BoundaryLayer;
Field[2].CurvesList = {1:3};
Field[2].Size = spacing; Field[2].Ratio = 1.3 ^ (1 / refinement); Field[2].Thickness = 0.6; Field[2].Quads = 1;
BoundaryLayer Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.Algorithm = 8; Recombine Surface{1};

Physical Curve("inlet") = {10};
Physical Curve("outlet") = {11};
Physical Curve("below") = {4:6};
Physical Curve("above") = {7:9};
Physical Curve("blade") = {1:3};
Physical Surface("fluid") = {1};
