//! The `phivol` command.

#[global_allocator]
static ALLOCATOR: phivol::HugePages = phivol::HugePages;

fn main() -> std::process::ExitCode {
    phivol::main(std::env::args_os()).into()
}
