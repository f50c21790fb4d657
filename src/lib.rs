//! The `phivol` program. It parses arguments and prints; `phivol-workflows` does the work.
//!
//! It is a library so that the Python package can bring the command too.

#[macro_use]
mod terminal;

mod cli;
mod commands;
mod design;
mod examples;
mod huge_pages;
mod launch;
mod outcome;
mod printer;
mod progress;
mod props;
mod verify;

pub use huge_pages::HugePages;

use clap::{CommandFactory, Parser};
use cli::{Cli, Command};
use launch::Launch;
use outcome::{Outcome, Stop};
use std::ffi::OsString;

fn execute(command: Command, launch: &Launch) -> Outcome {
    phivol_simd::InstructionSet::selected().map_err(Stop::bad_input)?;
    match command {
        Command::Run(arguments) => commands::run(&arguments, launch),
        _ if launch.ranks.count() > 1 => Err(Stop::bad_input("only `phivol run` can use several ranks")),
        Command::Check(arguments) => commands::check(&arguments),
        Command::Props(arguments) => props::props(&arguments, launch),
        Command::Design(arguments) => design::design(&arguments, launch),
        Command::Sweep(arguments) => commands::sweep(&arguments, launch),
        Command::Refine(job) => commands::refine(&job, launch),
        Command::Compare(arguments) => commands::compare(&arguments, launch),
        Command::Verify(arguments) => launch.start_threads(None).and_then(|_pool| verify::verify(&arguments)),
        Command::New(arguments) => examples::new(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "phivol", &mut script);
            result!("{}", String::from_utf8_lossy(&script));
            Ok(())
        }
    }
}

/// Runs the program with these `arguments`, of which the first is its name. Returns its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Cli::parse_from(arguments).command;
    let launch = Launch::detect();
    // These write no file, so copies of them do no harm.
    let may_be_a_copy = matches!(command, Command::Check(_) | Command::Props(_) | Command::Completions { .. });
    let outcome = if may_be_a_copy { Ok(()) } else { launch.check() }.and_then(|()| execute(command, &launch));
    if let Err(stop) = &outcome
        && (launch.is_root() || may_be_a_copy && launch.ranks.count() == 1)
    {
        message!("{stop}");
    }
    outcome.map_or_else(|stop| stop.status(), |()| 0)
}
