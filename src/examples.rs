//! The files of cases/ and meshes/, built into the program, and `phivol new`.

use crate::outcome::{Outcome, Stop};
use crate::{cli, terminal};
use phivol_output::{make_room, write_bytes};
use phivol_workflows::Check;
use std::path::{Component, Path, PathBuf};

pub struct Example {
    pub name: &'static str,
    pub case: &'static str,
    /// The names and the contents of the example's files from meshes/.
    files: &'static [(&'static str, &'static [u8])],
}

macro_rules! example {
    ($name:literal $(, $file:literal)*) => {
        Example {
            name: $name,
            case: include_str!(concat!("../cases/", $name, ".toml")),
            files: &[$(($file, include_bytes!(concat!("../meshes/", $file)))),*],
        }
    };
}

const EXAMPLES: &[Example] = &[
    example!("nozzle", "nozzle.msh", "nozzle.geo"),
    example!("nozzle-3d", "nozzle-3d.msh", "nozzle-3d.geo"),
    example!("contour", "contour.csv"),
    example!("bump", "bump.msh", "bump.geo"),
    example!("micro-nozzle", "micro-nozzle.csv"),
    example!("heated-channel", "channel.csv"),
    example!("heated-tube"),
    example!("turbulent-nozzle", "contour.csv"),
    example!("cascade", "cascade.csv"),
    example!("stage", "stator.csv", "rotor.csv"),
    example!("shedding", "trailing-edge.msh", "trailing-edge.geo"),
    example!("start-up", "contour.csv"),
    example!("blowdown"),
    example!("flashing-nozzle", "contour.csv"),
    example!("delayed-flashing", "contour.csv"),
    example!("wet-steam", "slender.csv"),
    example!("natural-gas", "contour.csv"),
    example!("tube-co2"),
    example!("tube-n2"),
    example!("tube-n2-vdw"),
    example!("tube-123"),
    example!("tube-colliding"),
    example!("tube-lax"),
    example!("tube-dg1"),
    example!("tube-dg2"),
    example!("manufactured"),
];

impl Example {
    pub fn named(name: &str) -> Outcome<&'static Self> {
        let name = name.to_lowercase();
        EXAMPLES.iter().find(|example| example.name == name).ok_or_else(|| {
            let distance = |other: &&str| strsim::levenshtein(&name, other);
            let nearest = EXAMPLES.iter().map(|example| example.name).min_by_key(distance).unwrap_or_default();
            Stop::bad_input(format!(
                "there is no example \"{name}\". Did you mean \"{nearest}\"? `phivol new` lists them"
            ))
        })
    }

    /// Returns the comment on the case's first line.
    pub fn description(&self) -> &'static str {
        self.case.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}

/// Returns the way from a `folder` to a `target`. It is relative if they share more than the root.
fn way(folder: &Path, target: &Path) -> std::io::Result<PathBuf> {
    let (folder, target) = (folder.canonicalize()?, target.canonicalize()?);
    let shared = folder.components().zip(target.components()).take_while(|(a, b)| a == b).count();
    let upwards = folder.components().skip(shared).map(|_| Component::ParentDir);
    let relative: PathBuf = upwards.chain(target.components().skip(shared)).collect();
    Ok(if shared <= 1 {
        target
    } else if relative.as_os_str().is_empty() {
        ".".into()
    } else {
        relative
    })
}

fn new_for_mesh(mesh: &Path, folder: Option<&str>) -> Outcome {
    let name = mesh.file_name().and_then(|name| name.to_str()?.split('.').next()).filter(|name| !name.is_empty());
    let folder = Path::new(folder.or(name).unwrap_or("."));
    let template = Check::case_for_mesh(mesh)?;
    make_room(folder, ["case.toml"]).map_err(Stop::bad_input)?;
    let way = way(folder, mesh).map_err(|error| Stop::bad_input(format!("{}: {error}", mesh.display())))?;
    let case = folder.join("case.toml");
    write_bytes(&case, template(&way.to_string_lossy()).as_bytes())?;
    result!("Wrote {0}. Fill it in, and solve it with\n    phivol run {0}", case.display());
    Ok(())
}

pub fn new(cli::New { example, dir, mesh }: &cli::New) -> Outcome {
    if let Some(mesh) = mesh {
        return new_for_mesh(mesh, example.as_deref());
    }
    let Some(name) = example else {
        terminal::list(EXAMPLES.iter().map(|example| (example.name, example.description().to_owned())));
        return Ok(());
    };
    let example = Example::named(name)?;
    let (folder, case) = (dir.clone().unwrap_or(example.name.into()), example.case.replace("../meshes/", ""));
    let mut files = example.files.iter().copied().chain([("case.toml", case.as_bytes())]);
    make_room(&folder, files.clone().map(|file| file.0)).map_err(Stop::bad_input)?;
    files.try_for_each(|(name, content)| write_bytes(&folder.join(name), content))?;
    result!("Wrote {}. Solve it with\n    phivol run {}", folder.display(), folder.join("case.toml").display());
    Ok(())
}
