//! Runs the `markcert` binary as a user would.
#![allow(dead_code, reason = "each test program uses its own part")]

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const BINARY: &str = env!("CARGO_BIN_EXE_markcert");

/// How a command ended.
#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().expect("the command starts");
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { code: output.status.code().unwrap_or(-1), stdout, stderr }
    }

    /// Asserts the exit code.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "stdout: {}\nstderr: {}", self.stdout, self.stderr);
        self
    }

    /// Asserts exit code 2 with this text in the message.
    #[track_caller]
    pub fn refuses(self, cause: &str) {
        let run = self.exits(2);
        assert!(run.stderr.contains(cause), "no `{cause}` in: {}", run.stderr);
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// Runs `markcert` in the root of the repository.
pub fn markcert<S: AsRef<OsStr>>(arguments: impl IntoIterator<Item = S>) -> Run {
    Run::of(Command::new(BINARY).args(arguments).current_dir(env!("CARGO_MANIFEST_DIR")))
}

/// A temporary folder to run commands in.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    /// The full name of a file in the folder.
    pub fn path(&self, name: &str) -> String {
        self.folder().join(name).to_str().unwrap().to_owned()
    }

    /// Writes a file and returns its full name.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs `markcert` in the folder, with arguments that are split as a shell would.
    pub fn run(&self, line: &str) -> Run {
        Run::of(Command::new(BINARY).args(shlex::split(line).unwrap()).current_dir(self.folder()))
    }
}

/// The full name of a file of the repository.
pub fn in_repository(name: &str) -> String {
    format!("{}/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The full name of a file of the corpus.
pub fn corpus(name: &str) -> String {
    let folder = std::env::var_os("MARKCERT_CORPUS").expect("MARKCERT_CORPUS names the corpus");
    std::fs::canonicalize(PathBuf::from(folder)).unwrap().join(name).to_str().unwrap().to_owned()
}

/// The Python that has stormpy.
pub fn python() -> Command {
    Command::new(std::env::var_os("MARKCERT_PYTHON").unwrap_or_else(|| "python3".into()))
}
