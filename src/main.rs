//! The `markcert` command.

fn main() -> std::process::ExitCode {
    markcert::cli::main()
}
