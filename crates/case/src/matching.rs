//! Matches a case's `[boundary.*]` tables to the mesh's boundaries, and pairs those that have partners.

use crate::error::{Fault, Result, find, folded, suggestion};
use crate::sections::Boundary;
use crate::template::toml_key;
use crate::{BoundaryKind, Case};
use phivol_mesh::{Mesh, Periodic};

pub(crate) struct Matching {
    /// The index of each boundary's table. A partner needs none.
    pub entries: Vec<Option<usize>>,
    /// The other side of each boundary that is periodic or a mixing plane.
    pub partners: Vec<Option<usize>>,
    pub periodic: Vec<Periodic>,
}

impl Case {
    pub(crate) fn match_boundaries(&self, mesh: &mut Mesh) -> Result<Matching> {
        let owned: Vec<String> = mesh.boundaries().iter().map(|boundary| boundary.name.clone()).collect();
        let names: Vec<&str> = owned.iter().map(String::as_str).collect();
        let index_of = |name: &str, entry: &Boundary| {
            find(&names, name).ok_or_else(|| {
                let error = entry.place.error(format!("the mesh has no boundary \"{name}\""), suggestion(name, &names));
                error.of(Fault::UnknownKey(format!("boundary.{name}")))
            })
        };
        let mut entries = vec![None; names.len()];
        for (i, entry) in self.boundaries.iter().enumerate() {
            let index = index_of(&entry.name, entry)?;
            if entries[index].replace(i).is_some() {
                return Err(entry
                    .place
                    .error(format!("boundary \"{}\" has two conditions", names[index]), "Remove one"));
            }
        }

        let declared: Vec<Option<String>> = mesh.boundaries().iter().map(|boundary| boundary.partner.clone()).collect();
        // The mesh file's pairs count only where the case names none.
        let is_named = |name: &str| {
            self.boundaries.iter().any(|entry| entry.partner.as_deref().is_some_and(|own| folded(own) == folded(name)))
        };
        let partner_of = |index: usize, entry: &Boundary| {
            let is_free = entry.kind == BoundaryKind::Periodic && !is_named(names[index]);
            entry.partner.clone().or(declared[index].clone().filter(|_| is_free))
        };
        let (mut partners, mut periodic) = (vec![None; names.len()], Vec::new());
        for (index, entry) in
            entries.iter().enumerate().filter_map(|(index, entry)| Some((index, &self.boundaries[(*entry)?])))
        {
            let Some(other) = partner_of(index, entry).map(|name| index_of(&name, entry)).transpose()? else {
                continue;
            };
            let twin = entries[other].map(|twin| &self.boundaries[twin]);
            if partners[index] == Some(other) {
                continue;
            }
            if other == index
                || partners[index].or(partners[other]).is_some()
                || twin.is_some_and(|twin| twin.kind != entry.kind)
            {
                return Err(entry.place.error(
                    format!("\"{}\" cannot be the partner of \"{}\"", names[other], names[index]),
                    format!("A partner is another boundary, {}, and in no other pair", entry.kind),
                ));
            }
            if entry.kind == BoundaryKind::Periodic {
                let joined = mesh.join([index, other], entry.transform.or(twin.and_then(|twin| twin.transform)));
                periodic.push(joined.map_err(|error| entry.place.error(error.problem, error.mend))?);
            }
            (partners[index], partners[other]) = (Some(other), Some(index));
        }

        for (index, name) in names.iter().enumerate().filter(|(index, _)| partners[*index].is_none()) {
            match entries[index].map(|entry| &self.boundaries[entry]) {
                None => {
                    let with = declared[index]
                        .as_ref()
                        .map(|partner| format!("type = \"periodic\", since the mesh pairs it with \"{partner}\""));
                    let whose = if *name == "default" { ", which holds the faces that are in no group," } else { "" };
                    let error = self.file.error(
                        format!("the mesh's boundary \"{name}\"{whose} has no condition"),
                        format!("Add [boundary.{}] with {}", toml_key(name), with.as_deref().unwrap_or("a type")),
                    );
                    return Err(error.of(Fault::MissingKey(format!("boundary.{name}"))));
                }
                Some(entry) if matches!(entry.kind, BoundaryKind::Periodic | BoundaryKind::MixingPlane) => {
                    return Err(entry.place.error(
                        format!("the {} boundary \"{name}\" has no partner", entry.kind),
                        "Add partner = \"NAME\" to one of the two",
                    ));
                }
                Some(_) => {}
            }
        }
        Ok(Matching { entries, partners, periodic })
    }
}
