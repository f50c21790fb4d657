// Half of a planar nozzle, in mm, with its throat at x = 0. Mesh it with: gmsh -2 nozzle.geo
DefineConstant[ refinement = 1 ];
inlet = 24; throat = 8; exit = 13;  // half-heights
before = 60; after = 70;            // lengths

For i In {0:40}
  Point(100 + i) = {before * (i / 40 - 1), throat + (inlet - throat) * Cos(Pi * i / 80)^2, 0};
EndFor
For i In {1:40}
  Point(140 + i) = {after * i / 40, throat + (exit - throat) * Sin(Pi * i / 80)^2, 0};
EndFor
Point(1) = {-before, 0, 0};
Point(2) = {0, 0, 0};
Point(3) = {after, 0, 0};

Line(1) = {1, 2}; Line(2) = {2, 3};
Spline(3) = {100:140}; Spline(4) = {140:180};
Line(5) = {1, 100}; Line(6) = {2, 140}; Line(7) = {3, 180};
Curve Loop(1) = {1, 6, -3, -5}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -4, -6}; Plane Surface(2) = {2};

Transfinite Curve{-1, -3} = 56 * refinement + 1 Using Progression 1.02^(1 / refinement);
Transfinite Curve{2, 4} = 104 * refinement + 1;
Transfinite Curve{5, 6, 7} = 24 * refinement + 1;
Transfinite Surface{1, 2};
Recombine Surface{1, 2};

Physical Curve("inlet") = {5};
Physical Curve("outlet") = {7};
Physical Curve("wall") = {3, 4};
Physical Curve("axis") = {1, 2};
Physical Surface("fluid") = {1, 2};
