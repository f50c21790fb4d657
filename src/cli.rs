//! The command line.

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, Parser, Subcommand, value_parser};
use phivol_thermo::Backend;
use phivol_workflows::VERSION;
use std::path::PathBuf;
use strum::VariantNames;

/// A finite-volume solver for non-ideal compressible flows
#[derive(Parser)]
#[command(name = "phivol", version = VERSION)]
#[command(after_help = "Exit status: 0 done, 1 failed, 2 bad input, 3 a steady run ended unconverged.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a case
    Run(Run),
    /// Validate a case or a mesh without solving
    Check(Check),
    /// Show one state of a fluid, from any two of its properties
    Props(Props),
    /// Design a shock-free nozzle for a uniform supersonic exit flow
    Design(Design),
    /// Solve a case for each of several values of one key or more
    Sweep(Sweep),
    /// Solve a case on three meshes, for an error bar on each result
    Refine(Job),
    /// Tell whether look-up tables suit a case, and what each update and equation of state costs
    Compare(Compare),
    /// Run the verification suite against exact solutions
    Verify(Verify),
    /// Write a runnable example, mesh included, or a case for your mesh; without either, list the examples
    New(New),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

fn case_path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().map(|path| if path.is_dir() { path.join("case.toml") } else { path })
}

#[derive(Args)]
pub struct Overrides {
    /// Override a key of the case, as in fluid.eos=table
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Remove a key from the case, before any is set
    #[arg(long, value_name = "KEY")]
    pub unset: Vec<String>,
}

#[derive(Args)]
pub struct Job {
    /// The case file, or a folder with a case.toml
    #[arg(value_parser = case_path())]
    pub case: PathBuf,
    /// The output folder [default: beside the case, named after it]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub overrides: Overrides,
    /// Threads in each process [default: all cores, but one for compare]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

impl Job {
    /// Returns the output folder, which by default ends in this `suffix`.
    pub fn folder(&self, suffix: &str) -> PathBuf {
        let stem = self.case.file_stem().unwrap_or_default().to_string_lossy();
        self.out.clone().unwrap_or_else(|| self.case.with_file_name(format!("{stem}-{suffix}")))
    }
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub job: Job,
    /// Continue from a checkpoint [default: the output folder's]
    #[arg(long, value_name = "FILE")]
    pub restart: Option<Option<PathBuf>>,
    /// Start from another run's flow, on any mesh of the same domain
    #[arg(long, value_name = "CHECKPOINT", conflicts_with = "restart")]
    pub start_from: Option<PathBuf>,
    /// Print only results, warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Args)]
pub struct Check {
    /// A case file, a folder with a case.toml, a mesh file, or an OpenFOAM case's folder
    pub file: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

fn backends() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(Backend::VARIANTS).try_map(|name| name.to_lowercase().parse())
}

#[derive(Args)]
pub struct Props {
    /// A CoolProp name, an alias or a CAS number, a mixture such as "CO2[0.95]&Nitrogen[0.05]", or a fluid's .json file
    pub fluid: String,
    /// Pa, or with a unit, as in "9.04 bar"
    #[arg(long, allow_hyphen_values = true)]
    pub pressure: Option<String>,
    /// K, or with a unit, as in "269 degC"
    #[arg(long, allow_hyphen_values = true)]
    pub temperature: Option<String>,
    /// kg/m³
    #[arg(long, allow_hyphen_values = true)]
    pub density: Option<String>,
    /// Internal energy, J/kg
    #[arg(long, allow_hyphen_values = true)]
    pub energy: Option<String>,
    /// J/kg
    #[arg(long, allow_hyphen_values = true)]
    pub enthalpy: Option<String>,
    /// J/(kg K)
    #[arg(long, allow_hyphen_values = true)]
    pub entropy: Option<String>,
    /// The vapour's part of the mass, with a pressure or a temperature
    #[arg(long, allow_hyphen_values = true)]
    pub quality: Option<String>,
    /// K above the dew point, with a pressure or a temperature
    #[arg(long, allow_hyphen_values = true)]
    pub superheat: Option<String>,
    /// K below the boiling point, with a pressure or a temperature
    #[arg(long, allow_hyphen_values = true)]
    pub subcooling: Option<String>,
    /// What evaluates the fluid's equation
    #[arg(long, default_value = "native", ignore_case = true, value_parser = backends())]
    pub eos: Backend,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(group = ArgGroup::new("exit").required(true), group = ArgGroup::new("size").required(true))]
pub struct Design {
    /// A CoolProp name or mixture, or "ideal" with --gamma and --gas-constant
    pub fluid: String,
    /// The total pressure: Pa, or with a unit, as in "30 bar"
    #[arg(long, allow_hyphen_values = true)]
    pub pressure: String,
    /// The total temperature: K, or with a unit, as in "315 degC"
    #[arg(long, allow_hyphen_values = true)]
    pub temperature: String,
    /// The exit's Mach number
    #[arg(long, group = "exit", allow_hyphen_values = true)]
    pub mach: Option<String>,
    /// The exit's pressure, in place of its Mach number
    #[arg(long, group = "exit", value_name = "PRESSURE", allow_hyphen_values = true)]
    pub exit_pressure: Option<String>,
    /// The throat's half-height or radius: m, or with a unit, as in "5 mm"
    #[arg(long, group = "size", value_name = "LENGTH", allow_hyphen_values = true)]
    pub throat: Option<String>,
    /// kg/s through the whole nozzle, in place of the throat's size
    #[arg(long, group = "size", value_name = "FLOW", allow_hyphen_values = true)]
    pub mass_flow: Option<String>,
    /// A stator's pitch, in place of the throat's size
    #[arg(long, group = "size", value_name = "LENGTH", allow_hyphen_values = true)]
    pub pitch: Option<String>,
    /// Design a stator, whose flow leaves at this angle from x towards y, as in "72 deg"
    #[arg(long, value_name = "ANGLE", allow_hyphen_values = true)]
    pub exit_angle: Option<String>,
    /// The thickness of a stator's trailing edge
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    pub trailing_edge: Option<String>,
    /// A round nozzle [default: a planar one]
    #[arg(long)]
    pub axisymmetric: bool,
    /// The depth of a planar nozzle, between its flat walls [default: 1 m]
    #[arg(long, value_name = "LENGTH", conflicts_with = "axisymmetric", allow_hyphen_values = true)]
    pub depth: Option<String>,
    /// An ideal gas's ratio of specific heats [default: 1.4]
    #[arg(long, allow_hyphen_values = true)]
    pub gamma: Option<String>,
    /// An ideal gas's specific gas constant, J/(kg K) [default: 287]
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    pub gas_constant: Option<String>,
    /// Where to write the contour, its case and its picture
    #[arg(long, value_name = "DIR", default_value = "nozzle")]
    pub out: PathBuf,
}

#[derive(Args)]
pub struct Sweep {
    #[command(flatten)]
    pub job: Job,
    /// KEY=A,B,C or KEY=FROM..TO:COUNT, as in "boundary.outlet.pressure=3..25 bar:12". Several give the grid of their values
    #[arg(long, value_name = "KEY=VALUES", required = true)]
    pub vary: Vec<String>,
    /// Also write each point's flow and report, into a folder of its own
    #[arg(long)]
    pub fields: bool,
}

#[derive(Args)]
pub struct Compare {
    #[command(flatten)]
    pub job: Job,
    /// What to run, as VARIABLE:EOS[:SEARCH], such as Et:coolprop-heos,T:table [default: fourteen variants]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub variants: Vec<String>,
    /// Steps for each variant [default: what keeps the slowest affordable]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=1_000_000_000))]
    pub steps: Option<u64>,
}

#[derive(Args)]
pub struct Verify {
    /// The output folder
    #[arg(long, value_name = "DIR", default_value = "verify-out")]
    pub out: PathBuf,
    /// Use the paper's finest mesh and CoolProp's own evaluation, which takes some minutes
    #[arg(long)]
    pub full: bool,
}

#[derive(Args)]
pub struct New {
    /// The example's name; with --mesh, where to write the case [default: the mesh's name]
    pub example: Option<String>,
    /// Where to write it [default: the example's name]
    pub dir: Option<PathBuf>,
    /// Write a case to fill in for this mesh, with its boundaries
    #[arg(long, value_name = "FILE", conflicts_with = "dir")]
    pub mesh: Option<PathBuf>,
}
