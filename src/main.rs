//! The `mads` command, with the built-in atomic classes.

fn main() -> std::process::ExitCode {
    mads::cli::main(&mads::Registry::new())
}
