//! CGNS, by its Standard Interface Data Structures. The zones of one base make the mesh, joined where they meet.

mod adf;
mod coordinates;
mod elements;
mod in_hdf5;
mod node;
mod selection;

pub(super) use adf::is_adf;

use super::allowance::Allowance;
use super::block::Block;
use super::hdf5::Hdf5;
use crate::draft::{Draft, Group, Standing};
use crate::error::Result;
use crate::polytope::Polytope;
use crate::{MAX_CELLS, MeshError, text};
use elements::{Elements, Role};
use node::{LINK, Node};
use selection::Topology;
use std::collections::HashMap;

/// The most faces and nodes that groups may list for each node of the mesh. A cube has 3 faces for each node.
const MOST_LISTED: usize = 32;

pub(super) fn read_adf(bytes: &[u8], allowance: Allowance) -> Result<Draft> {
    read(&adf::tree(bytes, allowance)?)
}

pub(super) fn read_hdf5(file: Hdf5) -> Result<Draft> {
    read(&in_hdf5::tree(file)?)
}

struct Reader<'a> {
    base: &'a Node,
    dimension: usize,
    families: HashMap<&'a str, &'a Node>,
    draft: Draft,
    /// The angles and the translation of each periodic pair.
    periods: Vec<Vec<f64>>,
    /// The number of faces and nodes that the groups list.
    listed: usize,
    is_curved: bool,
}

fn read(root: &Node) -> Result<Draft> {
    let dimension = |base: &Node| base.values.integers().first().copied().unwrap_or(0);
    let bases: Vec<&Node> = root.all("CGNSBase_t").filter(|base| base.all("Zone_t").next().is_some()).collect();
    let Some(&base) =
        bases.iter().rev().filter(|base| (1..=3).contains(&dimension(base))).max_by_key(|base| dimension(base))
    else {
        return Err(MeshError::new("the file holds neither a CGNS zone nor a Fluent mesh", "Export the mesh again"));
    };
    let families = base.all("Family_t").map(|family| (family.name.as_str(), family)).collect();
    let draft = Draft { is_patchwork: base.all("Zone_t").count() > 1, ..Draft::default() };
    let mut reader = Reader {
        base,
        dimension: dimension(base) as usize,
        families,
        draft,
        periods: Vec::new(),
        listed: 0,
        is_curved: false,
    };
    base.all(LINK).next().map_or(Ok(()), |link| Err(link.refuse_link()))?;
    for zone in base.all("Zone_t") {
        reader.zone(zone).map_err(|error| error.within(format!("zone \"{}\"", zone.name)))?;
    }
    let Reader { mut draft, is_curved, .. } = reader;
    draft.notes.extend(
        is_curved
            .then(|| "the mesh has elements of second or higher order; only their corner nodes are used".to_owned()),
    );
    draft.notes.extend(
        (bases.len() > 1).then(|| format!("the file has {} bases, and \"{}\" is read", bases.len(), base.name)),
    );
    draft.notes.extend(draft.unit.map(|unit| format!("the file's unit of length is {} m", text::number(unit))));
    Ok(draft)
}

fn sorted(nodes: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut nodes: Vec<u32> = nodes.collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

impl Reader<'_> {
    fn zone(&mut self, zone: &Node) -> Result<()> {
        let is_structured = zone.text_of("ZoneType_t").is_none_or(|kind| kind == "Structured");
        let given = zone.values.integers().get(..if is_structured { self.dimension } else { 1 });
        let given = given.filter(|sizes| sizes.iter().all(|size| (2..=MAX_CELLS as i64).contains(size)));
        let given = given.ok_or_else(|| {
            MeshError::damaged(format!(
                "its sizes {:?} make no cells",
                zone.values.integers().iter().take(9).collect::<Vec<_>>()
            ))
        })?;
        let sizes: [usize; 3] = std::array::from_fn(|d| given.get(d).map_or(1, |&size| size as usize));
        let (nodes, unit) = coordinates::nodes(self.base, zone, sizes.into_iter().fold(1, usize::saturating_mul))?;
        let draft = &mut self.draft;
        let (nodes, first_cell) = (draft.add_nodes(nodes)?, draft.cells.len() as u32);
        draft.unit = draft.unit.or(unit.filter(|&metres| metres != 1.0));
        let topology = if is_structured {
            Topology::Structured { block: Block::add(draft, &zone.name, sizes)?.0, dimension: self.dimension }
        } else {
            Topology::Unstructured(Elements::read(zone, self.dimension, nodes, draft)?)
        };
        let (cells, zones) = (first_cell..draft.cells.len() as u32, draft.zones.len());
        if cells.is_empty() {
            return Err(zone.lacks(&format!("cells in {}D", self.dimension)));
        }
        self.conditions(zone, &topology)?;
        self.connections(zone, &topology)?;
        let has_own_groups = self.draft.zones.len() > zones;
        if !has_own_groups {
            let family = self.family_name(zone).filter(|name| name != "Unspecified");
            self.draft.add_zone(family.as_ref().unwrap_or(&zone.name), cells);
        }
        if let Topology::Unstructured(elements) = &topology {
            self.sections(elements, !has_own_groups);
        }
        Ok(())
    }

    /// Returns the name of a `node`'s family. Gmsh gives that family a name of its own, which is the user's.
    fn family_name(&self, node: &Node) -> Option<String> {
        let name = node.text_of("FamilyName_t").filter(|name| !name.is_empty())?;
        Some(self.families.get(name.as_str()).and_then(|family| family.text_of("FamilyName_t")).unwrap_or(name))
    }

    fn add_group(&mut self, group: Group, cells: usize) -> Result<()> {
        self.listed += group.faces.len() + group.nodes.len() + cells;
        if self.listed > MOST_LISTED * self.draft.nodes.len() {
            return Err(MeshError::damaged(format!(
                "\"{}\" and the boundaries before it overlap many times",
                group.name
            )));
        }
        self.draft.groups.push(group);
        Ok(())
    }

    fn conditions(&mut self, zone: &Node, topology: &Topology) -> Result<()> {
        // A list of nodes leaves some faces at a corner in doubt, so a section with just those nodes stands for it.
        let mut by_nodes = None;
        for condition in zone.all("ZoneBC_t").flat_map(|all| all.all("BC_t")) {
            let of_family = || self.families.get(condition.text_of("FamilyName_t")?.as_str())?.text_of("FamilyBC_t");
            let kind = Some(condition.text())
                .filter(|kind| kind != "FamilySpecified")
                .or_else(of_family)
                .filter(|kind| kind != "Null");
            let is_wall = kind.as_ref().is_some_and(|kind| kind.starts_with("BCWall"));
            let (standing, family) =
                (if is_wall { Standing::Barrier } else { Standing::Named }, self.family_name(condition));
            let mut group = Group { kind, standing, ..Group::named(family.as_ref().unwrap_or(&condition.name)) };
            let cells = topology.select(condition, &mut group)?;
            if let (Topology::Unstructured(elements), false) = (topology, group.nodes.is_empty()) {
                let nodes_of =
                    |section| (sorted(elements.outer_faces(section).into_iter().flatten().copied()), section);
                let sections: &HashMap<_, _> =
                    by_nodes.get_or_insert_with(|| elements.sections.iter().map(nodes_of).collect());
                if let Some(section) = sections.get(&sorted(group.nodes.iter().copied())) {
                    group.faces = elements.outer_faces(section).into_iter().map(Polytope::ring).collect();
                    (group.name, group.nodes) = (family.unwrap_or_else(|| section.node.name.clone()), Vec::new());
                }
            }
            if !cells.is_empty() {
                self.draft.add_zone(&group.name, cells.iter().copied());
            }
            self.add_group(group, cells.len())?;
        }
        Ok(())
    }

    /// Makes boundaries of the periodic connections. Other blocks are joined by their nodes' positions.
    fn connections(&mut self, zone: &Node, topology: &Topology) -> Result<()> {
        for connection in zone.all("ZoneGridConnectivity_t").flat_map(|all| &all.children) {
            if connection.label == "OversetHoles_t"
                || connection.text_of("GridConnectivityType_t").is_some_and(|kind| kind == "Overset")
            {
                return Err(MeshError::new(
                    format!("\"{}\" makes the mesh overset", connection.name),
                    "Overset meshes are not supported",
                ));
            }
            let Some(period) =
                connection.all("GridConnectivityProperty_t").flat_map(|property| property.all("Periodic_t")).next()
            else {
                continue;
            };
            let motion = ["RotationAngle", "Translation"]
                .iter()
                .filter_map(|name| period.child(name))
                .flat_map(|vector| vector.values.reals().iter().take(3));
            let largest = motion.clone().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
            // The two sides of a pair have opposite motions.
            let motion: Vec<f64> = motion.map(|value| value * largest.signum()).collect();
            let is_same =
                |known: &Vec<f64>| known.iter().zip(&motion).all(|(a, b)| (a - b).abs() <= 1e-4 * largest.abs());
            let pair = self.periods.iter().position(is_same).unwrap_or_else(|| {
                self.periods.push(motion.clone());
                self.periods.len() - 1
            });
            let [name, partner] = [largest > 0.0, largest <= 0.0]
                .map(|is_first| format!("periodic{}{}", pair + 1, if is_first { 'a' } else { 'b' }));
            let mut group = Group {
                kind: Some("Periodic".to_owned()),
                partner: Some(partner),
                standing: Standing::Connection,
                ..Group::named(name)
            };
            topology.select(connection, &mut group)?;
            self.add_group(group, 0)?;
        }
        Ok(())
    }

    /// Lets the sections name the faces that no condition has and, if they `name_cells`, their cells.
    fn sections(&mut self, elements: &Elements, name_cells: bool) {
        self.is_curved |= elements.is_curved;
        for section in &elements.sections {
            let (name, faces) =
                (&section.node.name, elements.outer_faces(section).into_iter().map(Polytope::ring).collect());
            self.draft.groups.push(Group { faces, standing: Standing::Leftover, ..Group::named(name) });
            // A name such as HexElements tells only the shape.
            if name_cells && !self.draft.is_patchwork && !name.to_lowercase().contains("elem") {
                self.draft.add_zone(
                    name,
                    section
                        .roles
                        .iter()
                        .filter_map(|role| if let Role::Cell(cell) = role { Some(*cell) } else { None }),
                );
            }
        }
    }
}
