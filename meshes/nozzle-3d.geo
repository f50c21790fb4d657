// A quarter of a round nozzle, in mm, with its throat at x = 0. Mesh it with: gmsh -3 nozzle-3d.geo
// Tetrahedra fill the inlet, and pyramids join them to hexahedra, which have prisms along the axis.
DefineConstant[ refinement = 1, tetrahedra_only = 0 ];
inlet = 8; throat = 5; exit = 5.5;  // radii
before = 20; after = 25;            // lengths
size = 0.9 / refinement;
Mesh.OptimizePyramids = 1;          // the default tangles finer meshes

For i In {0:20}
  Point(100 + i) = {before * (i / 20 - 1), throat + (inlet - throat) * Cos(Pi * i / 40)^2, 0, size};
EndFor
For i In {1:20}
  Point(120 + i) = {after * i / 20, throat + (exit - throat) * Sin(Pi * i / 40)^2, 0, size};
EndFor
Point(1) = {-before, 0, 0, size};
Point(2) = {before * (14 / 20 - 1), 0, 0, size};
Point(3) = {after, 0, 0, size};

Line(1) = {1, 2}; Line(2) = {2, 3};
Spline(3) = {100:114}; Spline(4) = {114:140};
Line(5) = {1, 100}; Line(6) = {2, 114}; Line(7) = {3, 140};
Curve Loop(1) = {1, 6, -3, -5}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -4, -6}; Plane Surface(2) = {2};

If (tetrahedra_only)
  back[] = Extrude {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Surface{2}; };
Else
  Transfinite Curve{2, 4} = Round(48 * refinement) + 1;
  Transfinite Curve{6, 7} = Round(8 * refinement) + 1;
  Transfinite Surface{2};
  Recombine Surface{2};
  back[] = Extrude {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Surface{2}; Layers{Round(8 * refinement)}; Recombine; };
EndIf
front[] = Extrude {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Surface{1}; };

Physical Surface("inlet") = {front[4]};
Physical Surface("outlet") = {back[2]};
Physical Surface("wall") = {front[3], back[3]};
Physical Surface("sides") = {1, 2, front[0], back[0]};
Physical Volume("fluid") = {front[1], back[1]};
