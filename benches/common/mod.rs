//! Runs markcert and Storm as separate programs, and prints Markdown tables of what they report.
#![allow(dead_code, reason = "each benchmark uses its own part")]

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

/// One run of a program whose last line of output is a JSON object.
pub struct Measured {
    pub json: Value,
    pub seconds: f64,
}

impl Measured {
    /// The number at a JSON pointer such as `/seconds/read`.
    pub fn number(&self, pointer: &str) -> f64 {
        self.json
            .pointer(pointer)
            .and_then(Value::as_f64)
            .unwrap_or_else(|| panic!("no {pointer} in {}", self.json))
    }
}

pub fn measure(command: &mut Command) -> Measured {
    let start = Instant::now();
    let output = command.stderr(Stdio::piped()).output().expect("the program starts");
    let seconds = start.elapsed().as_secs_f64();
    let stdout = String::from_utf8_lossy(&output.stdout);
    let json = serde_json::from_str::<Value>(stdout.lines().last().unwrap_or(""))
        .ok()
        .filter(|json| json.get("error").is_none());
    let json = json.unwrap_or_else(|| {
        panic!("{command:?} failed: {stdout}{}", String::from_utf8_lossy(&output.stderr))
    });
    Measured { json, seconds }
}

/// Runs `markcert ... --json`.
pub fn markcert<S: AsRef<OsStr>>(arguments: impl IntoIterator<Item = S>) -> Measured {
    measure(Command::new(env!("CARGO_BIN_EXE_markcert")).args(arguments).arg("--json"))
}

/// The same, with `peak_bytes` of memory added to its JSON.
pub fn markcert_with_memory<S: AsRef<OsStr>>(arguments: impl IntoIterator<Item = S>) -> Measured {
    let mut wrapper = python("common/peak_memory.py");
    measure(wrapper.arg(env!("CARGO_BIN_EXE_markcert")).args(arguments).arg("--json"))
}

/// Runs a script of `benches/storm/`.
pub fn storm<S: AsRef<OsStr>>(script: &str, arguments: impl IntoIterator<Item = S>) -> Measured {
    measure(python(&format!("storm/{script}")).args(arguments))
}

/// A script of `benches/`, in the Python of `MARKCERT_PYTHON`.
fn python(script: &str) -> Command {
    let mut command =
        Command::new(std::env::var_os("MARKCERT_PYTHON").unwrap_or_else(|| "python3".into()));
    command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(script));
    command
}

/// The fastest of `MARKCERT_BENCH_RUNS` runs (default 3), by wall time.
pub fn fastest(mut run: impl FnMut() -> Measured) -> Measured {
    let runs = std::env::var("MARKCERT_BENCH_RUNS")
        .map_or(3, |text| text.parse().expect("a number of runs"));
    (0..runs)
        .map(|_| run())
        .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
        .expect("at least one run")
}

/// The full name of a file of the corpus.
pub fn corpus(name: &str) -> String {
    let folder = std::env::var_os("MARKCERT_CORPUS").expect("MARKCERT_CORPUS names the corpus");
    PathBuf::from(folder).join(name).to_string_lossy().into_owned()
}

/// The entries of the corpus's `expected.json`.
pub fn instances() -> Vec<Value> {
    serde_json::from_str(&std::fs::read_to_string(corpus("models/expected.json")).unwrap()).unwrap()
}

/// The entries on which speed is measured.
pub fn large_instances() -> Vec<Value> {
    instances().into_iter().filter(|instance| instance["large"] == true).collect()
}

/// The full name of a file that is kept between runs, under `target/`.
pub fn scratch(name: &str) -> String {
    format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"))
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Starts a Markdown table.
pub fn heading(title: &str, columns: &[&str]) {
    println!("\n## {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}
