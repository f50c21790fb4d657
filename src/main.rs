//! The `phivol` command.

fn main() -> std::process::ExitCode {
    phivol::main(std::env::args_os()).into()
}
