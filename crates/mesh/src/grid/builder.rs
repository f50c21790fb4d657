//! Makes a grid from a mesh.

use super::{Face, Ghost, Grid, Halo, Route, WIDEST_STENCIL, ordering};
use crate::error::Result;
use crate::geometry::sweep;
use crate::polytope::Polytope;
use crate::{HalfFace, Mesh, MeshError, Periodic, Point, Shape, Transform, text};
use std::collections::HashMap;
use std::ops::Range;

/// The number of cells in a tetrahedron's gradient stencil. The four face neighbours alone make the scheme unstable
/// (Haider, Croisille and Courbet 2009), so their neighbours join in; only the nearest few of those will not do.
const TETRAHEDRAL_STENCIL: usize = 16;
/// The faces of a prism that lead along its layer.
const PRISM_SIDES: Range<usize> = 2..5;

/// A periodic image of a cell: the cell's index in the grid, and the index of the builder's transform that moves it.
type Image = (u32, u32);

struct Builder<'a> {
    mesh: &'a Mesh,
    /// The index in the grid of each mesh cell.
    numbers: Vec<u32>,
    /// The periodic transforms and their compositions. The first is the identity.
    transforms: Vec<Transform>,
    /// The partner of each periodic face, and the transform that brings the partner's cell beside that face.
    partners: HashMap<HalfFace, (HalfFace, u32)>,
    ghosts: HashMap<Image, u32>,
    cell_route: Route,
    grid: Grid,
}

impl Grid {
    /// Builds the grid of a 1D, planar or 3D mesh without periodic boundaries.
    pub fn new(mesh: &Mesh) -> Self {
        build(mesh, &[], false)
    }

    /// Builds the grid of a mesh with the given `periodic` boundaries, revolved about the x axis if `axisymmetric`.
    pub fn with(mesh: &Mesh, periodic: &[Periodic], axisymmetric: bool) -> Result<Self> {
        if axisymmetric {
            check_axisymmetric(mesh, periodic)?;
        }
        Ok(build(mesh, periodic, axisymmetric))
    }
}

fn check_axisymmetric(mesh: &Mesh, periodic: &[Periodic]) -> Result<()> {
    let [low, high] = mesh.bounding_box();
    let leaves_axis =
        |pair: &Periodic| (pair.transform.apply(&Point::y()).y - 1.0).abs() > 1e-9 || pair.transform.rotation[0] != 1.0;
    let problem = if mesh.dimension != 2 {
        format!("an axisymmetric mesh must be 2D, and this one is {}D", mesh.dimension)
    } else if low[1] < -1e-9 * high[1] {
        format!("the axisymmetric mesh reaches y = {}, below its axis", text::number(low[1]))
    } else if periodic.iter().any(leaves_axis) {
        "an axisymmetric mesh can be periodic only along x".to_owned()
    } else {
        return Ok(());
    };
    Err(MeshError::new(problem, "Mesh the half plane y ≥ 0, with the x axis as the axis of symmetry"))
}

fn build(mesh: &Mesh, periodic: &[Periodic], axisymmetric: bool) -> Grid {
    let (block_size, mesh_cells) = ordering::in_blocks(mesh);
    let mut numbers = vec![0; mesh_cells.len()];
    mesh_cells.iter().zip(0..).for_each(|(&cell, number)| numbers[cell as usize] = number);

    let solids = mesh_cells.iter().map(|&cell| mesh.cells.get(cell as usize).solid(&mesh.nodes));
    let (centroids, volumes) =
        solids.map(|solid| (solid.centroid, solid.volume * sweep(&solid.centroid, axisymmetric))).unzip();
    let grid = Grid {
        dimension: mesh.dimension,
        axisymmetric,
        block_size,
        mesh_cells,
        volumes,
        centroids,
        wall_distances: Vec::new(),
        nearest_walls: Vec::new(),
        frames: Vec::new(),
        spans: Vec::new(),
        faces: Vec::with_capacity(mesh.across.items.len() / 2),
        boundaries: Vec::new(),
        periodic: Vec::new(),
        halo: Halo::default(),
        stencil_starts: vec![0],
        stencil_cells: Vec::new(),
    };
    let transforms = vec![Transform::translation(Point::zeros())];
    let mut builder = Builder {
        mesh,
        numbers,
        transforms,
        partners: HashMap::new(),
        ghosts: HashMap::new(),
        cell_route: Route::default(),
        grid,
    };
    builder.add_inner_faces();
    builder.add_periodic_faces(periodic);
    builder.add_boundaries(periodic);
    builder.add_stencils();

    let Builder { mut grid, cell_route, transforms, .. } = builder;
    grid.halo.cells.extend((!cell_route.send.is_empty()).then_some(cell_route));
    grid.halo.rotations = transforms.iter().map(|transform| transform.rotation).collect();
    grid
}

impl Builder<'_> {
    fn face(&self, half: HalfFace, right: u32) -> Face {
        let facet = self.mesh.facet(half);
        let area = facet.area.norm();
        let cells = [self.numbers[half.cell()], right];
        Face {
            cells,
            area: area * sweep(&facet.centre, self.grid.axisymmetric),
            normal: facet.area / area,
            centre: facet.centre,
        }
    }

    fn halves(&self, number: u32) -> impl Iterator<Item = HalfFace> + use<> {
        self.mesh.faces_of(self.grid.mesh_cells[number as usize] as usize)
    }

    fn add_inner_faces(&mut self) {
        let mut faces = std::mem::take(&mut self.grid.faces);
        for number in 0..self.numbers.len() as u32 {
            for half in self.halves(number) {
                let right = self.mesh.beyond(half).map(|other| self.numbers[other]);
                faces.extend(right.filter(|&right| number < right).map(|right| self.face(half, right)));
            }
        }
        self.grid.faces = faces;
    }

    fn add_periodic_faces(&mut self, periodic: &[Periodic]) {
        let mut route = Route::default();
        for Periodic { transform, pairs, boundaries } in periodic {
            let (forth, back) = (self.intern(*transform), self.intern(transform.inverse()));
            for &[first, second] in pairs {
                let index = self.grid.faces.len() as u32;
                for (half, partner, rotation) in [(first, second, back), (second, first, forth)] {
                    self.partners.insert(half, (partner, rotation));
                    route.receive.push(Ghost { index: self.grid.faces.len() as u32, rotation });
                    let ghost = self.number_of((self.numbers[partner.cell()], rotation));
                    self.grid.faces.push(self.face(half, ghost));
                }
                route.send.extend([index + 1, index]);
                self.grid.periodic.extend([(index, boundaries[0]), (index + 1, boundaries[1])]);
            }
        }
        self.grid.halo.faces.extend((!route.send.is_empty()).then_some(route));
    }

    fn add_boundaries(&mut self, periodic: &[Periodic]) {
        for (index, boundary) in self.mesh.boundaries.iter().enumerate() {
            let is_open = !periodic.iter().any(|pair| pair.boundaries.contains(&index));
            let faces =
                boundary.faces.iter().filter(|_| is_open).map(|&half| self.face(half, self.numbers[half.cell()]));
            self.grid.boundaries.push(faces.collect());
        }
    }

    fn add_stencils(&mut self) {
        let (mut stencil, mut further) = (Vec::new(), Vec::new());
        for number in 0..self.numbers.len() as u32 {
            stencil.clear();
            self.add_neighbours((number, 0), &mut stencil);
            let shape = self.cell(number).shape();
            let wanted = if shape == Some(Shape::Tetrahedron) { TETRAHEDRAL_STENCIL } else { self.mesh.dimension + 1 };
            further.clear();
            if stencil.len() > WIDEST_STENCIL {
                self.keep_widest_faces(number, &mut stencil);
            } else if shape == Some(Shape::Prism) {
                self.add_layer_beyond(number, &mut further);
                further.retain(|image| *image != (number, 0) && !stencil.contains(image));
                stencil.extend(further.iter().take(WIDEST_STENCIL - stencil.len()));
            } else if stencil.len() < wanted {
                stencil.iter().for_each(|&image| self.add_neighbours(image, &mut further));
                further.retain(|image| *image != (number, 0) && !stencil.contains(image));
                let distance =
                    |image: &Image| (self.centroid(*image) - self.grid.centroids[number as usize]).norm_squared();
                further.sort_by_cached_key(|image| distance(image).to_bits());
                let room = wanted.max(2 * self.mesh.dimension) - stencil.len();
                stencil.extend(further.iter().take(room));
            }
            for &image in &stencil {
                let neighbour = self.number_of(image);
                self.grid.stencil_cells.push(neighbour);
            }
            self.grid.stencil_starts.push(self.grid.stencil_cells.len());
        }
    }

    fn cell(&self, number: u32) -> Polytope<'_> {
        self.mesh.cells.get(self.grid.mesh_cells[number as usize] as usize)
    }

    /// Cuts a polyhedron's `stencil` down to the neighbours behind its largest faces.
    fn keep_widest_faces(&mut self, number: u32, stencil: &mut Vec<Image>) {
        let mut faces: Vec<HalfFace> = self.halves(number).collect();
        faces.sort_by_cached_key(|&half| std::cmp::Reverse(self.mesh.facet(half).area.norm().to_bits()));
        stencil.clear();
        faces.iter().for_each(|half| self.add_neighbours_through((number, 0), half.face()..half.face() + 1, stencil));
        stencil.truncate(WIDEST_STENCIL);
    }

    /// Lists the cells of a prism's layer up to two faces away, if it lies at that layer's edge. Its own two neighbours
    /// there would only extrapolate, which is unstable at an outlet.
    fn add_layer_beyond(&mut self, prism: u32, images: &mut Vec<Image>) {
        self.add_neighbours_through((prism, 0), PRISM_SIDES, images);
        if images.len() == PRISM_SIDES.len() {
            return;
        }
        for i in 0..images.len() {
            if self.cell(images[i].0).shape() == Some(Shape::Prism) {
                self.add_neighbours_through(images[i], PRISM_SIDES, images);
            }
        }
    }

    fn add_neighbours(&mut self, image: Image, images: &mut Vec<Image>) {
        self.add_neighbours_through(image, 0..self.cell(image.0).face_count(), images);
    }

    fn add_neighbours_through(&mut self, (number, moved): Image, faces: Range<usize>, images: &mut Vec<Image>) {
        let cell = self.grid.mesh_cells[number as usize] as usize;
        for face in faces {
            let image = if let Some(other) = self.mesh.beyond(HalfFace::new(cell, face)) {
                (self.numbers[other], moved)
            } else if let Some(&(partner, step)) = self.partners.get(&HalfFace::new(cell, face)) {
                (
                    self.numbers[partner.cell()],
                    self.intern(self.transforms[moved as usize].after(&self.transforms[step as usize])),
                )
            } else {
                continue;
            };
            if !images.contains(&image) {
                images.push(image);
            }
        }
    }

    fn intern(&mut self, transform: Transform) -> u32 {
        let reach = self.transforms.iter().map(|known| known.translation.norm()).fold(0.0, f64::max);
        let is_same = |known: &Transform| {
            (known.rotation - transform.rotation).norm() < 1e-13
                && (known.translation - transform.translation).norm() <= 1e-13 * reach
        };
        let index = self.transforms.iter().position(is_same).unwrap_or_else(|| {
            self.transforms.push(transform);
            self.transforms.len() - 1
        });
        index as u32
    }

    fn centroid(&self, (number, moved): Image) -> Point {
        let centroid = self.grid.centroids[number as usize];
        if moved == 0 { centroid } else { self.transforms[moved as usize].apply(&centroid) }
    }

    /// Returns the grid index of an image: the cell itself if it is not moved, else a ghost cell made on first use.
    fn number_of(&mut self, image: Image) -> u32 {
        if image.1 == 0 {
            return image.0;
        }
        let centroid = self.centroid(image);
        *self.ghosts.entry(image).or_insert_with(|| {
            let index = self.grid.centroids.len() as u32;
            self.grid.centroids.push(centroid);
            self.cell_route.send.push(image.0);
            self.cell_route.receive.push(Ghost { index, rotation: image.1 });
            index
        })
    }
}
