//! The `phivol` command.

/// This allocator asks for huge pages, and keeps the memory that each step frees and needs again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    phivol::main(std::env::args_os()).into()
}
