//! CSV files of the last state.

use crate::fields::{PRESSURE, Primitive, Row, columns, primitive, rows};
use crate::files::{Draft, Result, cannot_write, named, write_whole};
use crate::journal::header;
use crate::vtk;
use phivol_case::{BoundaryKind, Simulation};
use phivol_flux::FaceFlow;
use phivol_mesh::{Drawing, Point};
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

/// Cells that the root holds at a time.
pub(crate) const CHUNK: usize = 1 << 16;

/// Every digit that the numbers need to be read back exactly.
pub(crate) fn write_row(file: &mut impl Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    for (i, value) in values.into_iter().enumerate() {
        write!(file, "{}{:?}", if i == 0 { "" } else { "," }, value + 0.0)?;
    }
    writeln!(file)
}

fn columns_with(extra: &[&str]) -> impl Iterator<Item = String> {
    ["x", "y", "z"].map(str::to_owned).into_iter().chain(columns()).chain(extra.iter().map(|name| name.to_string()))
}

/// The mesh file's cells in chunks: the numbers of each, and the places and numbers of this rank's cells in it.
pub(crate) fn chunks(simulation: &Simulation) -> impl Iterator<Item = (Range<usize>, Range<usize>, Vec<u32>)> + use<> {
    let (numbers, count): (Vec<u32>, _) = (simulation.solver.numbers().collect(), simulation.layout.cells);
    (0..count).step_by(CHUNK).map(move |start| {
        let ours = numbers.partition_point(|&number| (number as usize) < start)
            ..numbers.partition_point(|&number| (number as usize) < start + CHUNK);
        (start..count.min(start + CHUNK), ours.clone(), numbers[ours].to_vec())
    })
}

pub(crate) fn write_cells(folder: &Path, simulation: &Simulation) -> Result<()> {
    let (ranks, draft) = (&simulation.ranks, simulation.ranks.is_root().then(|| Draft::new(&folder.join("cells.csv"))));
    let mut file = ranks.agree(draft.as_ref().map(Draft::create).transpose())?.map(BufWriter::new);
    let mut outcome = file.iter_mut().try_for_each(|file| file.write_all(&header(columns_with(&["volume"]))?));
    let mut cells = simulation.solver.cells().zip(simulation.solver.volumes());
    for (_, _, numbers) in chunks(simulation) {
        let ours =
            cells.by_ref().take(numbers.len()).map(|((point, cell), volume)| ((point, volume), primitive(&cell)));
        let (places, primitives): (Vec<(Point, f64)>, Vec<Primitive>) = ours.unzip();
        let lines: Vec<_> = numbers.into_iter().zip(places).zip(rows(&simulation.fluid, &primitives)).collect();
        let mut lines = ranks.collect(lines).concat();
        lines.sort_by_key(|line| line.0.0);
        if let Some(file) = file.as_mut().filter(|_| outcome.is_ok()) {
            outcome = lines.iter().try_for_each(|((_, (point, volume)), row)| {
                write_row(file, point.iter().chain(row).chain([volume]).copied())
            });
        }
    }
    let commit = |(mut file, draft): (BufWriter<_>, Draft)| {
        outcome.and_then(|()| file.flush()).map_err(cannot_write(&draft.path))?;
        draft.commit()
    };
    ranks.agree(file.zip(draft).map_or(Ok(()), commit))
}

/// Values along a line or over a wall, for the report.
pub(crate) struct Profile {
    pub name: String,
    /// With the distance along the line, or with x on a wall.
    pub rows: Vec<(f64, Row)>,
}

/// Returns the profiles on the root.
pub(crate) fn write_lines(folder: &Path, simulation: &mut Simulation) -> Result<Vec<Profile>> {
    let samples = simulation.sample(|layout| &layout.lines);
    let lines = simulation.layout.lines.iter().zip(samples).filter(|_| simulation.ranks.is_root());
    let profiles = lines.map(|(line, samples)| {
        let primitives: Vec<Primitive> = samples.iter().map(|(_, cell)| primitive(cell)).collect();
        let rows: Vec<(f64, Row)> = samples
            .iter()
            .map(|(point, _)| (point - line.origin).norm())
            .zip(rows(&simulation.fluid, &primitives))
            .collect();
        write_whole(&folder.join(named("line", &line.name, "csv")), |file| {
            file.write_all(&header(columns_with(&["distance"]))?)?;
            samples.iter().zip(&rows).try_for_each(|((point, _), (distance, row))| {
                write_row(file, point.iter().chain(row).chain([distance]).copied())
            })
        })?;
        Ok(Profile { name: line.name.clone(), rows })
    });
    simulation.ranks.agree(profiles.collect())
}

/// Writes each wall's faces as CSV, by rising x, and as VTK. Returns the profiles on the root.
pub(crate) fn write_walls(folder: &Path, simulation: &Simulation, faces: &[Vec<FaceFlow>]) -> Result<Vec<Profile>> {
    let (Simulation { layout, ranks, fluid, surfaces, .. }, mut profiles) = (simulation, Vec::new());
    for (index, patch) in layout.boundaries.iter().enumerate().filter(|(_, patch)| patch.kind == BoundaryKind::Wall) {
        let primitives: Vec<Primitive> = faces[index].iter().map(|face| primitive(&face.fluid)).collect();
        let values = faces[index].iter().zip(rows(fluid, &primitives)).map(|(face, mut row)| {
            // In a liquid, the pressure that follows from ρ and T is some digits short of the force's.
            row[PRESSURE] = face.fluid.state.pressure;
            (face.centre, face.normal, face.area, row)
        });
        let values: Vec<_> = values.collect();
        let (mut drawing, mut all) = (Drawing::default(), Vec::new());
        for (surface, values) in ranks.collect((surfaces[index].clone(), values)) {
            let offset = drawing.nodes.len() as u32;
            all.extend(
                values.into_iter().zip(surface.elements.iter().map(|element| element.renumbered(|node| node + offset))),
            );
            drawing.nodes.extend(surface.nodes);
        }
        all.sort_by(|a, b| a.0.0.as_slice().partial_cmp(b.0.0.as_slice()).unwrap_or(std::cmp::Ordering::Equal));
        drawing.elements = all.iter().map(|face| face.1).collect();
        let rows: Vec<(f64, Row)> = all.iter().map(|face| (face.0.0.x, face.0.3)).collect();

        let write = || {
            vtk::write_grid(
                &folder.join(named("wall", &patch.name, "vtu")),
                &drawing,
                rows.iter().map(|(_, row)| *row),
            )?;
            write_whole(&folder.join(named("wall", &patch.name, "csv")), |file| {
                file.write_all(&header(columns_with(&["area", "normal_x", "normal_y", "normal_z"]))?)?;
                all.iter().try_for_each(|((centre, normal, area, row), _)| {
                    write_row(file, centre.iter().chain(row).chain([area]).chain(normal).copied())
                })
            })
        };
        ranks.agree(if ranks.is_root() { write() } else { Ok(()) })?;
        profiles.push(Profile { name: patch.name.clone(), rows });
    }
    Ok(profiles)
}
