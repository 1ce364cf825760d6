//! How many cases a second markcert runs against itself, and how much of a Storm campaign is ours.

mod common;

use common::{Measured, heading, markcert, row, scratch};

fn campaign(target: &str, seconds: &str, jobs: &str) -> Measured {
    let out = scratch(&format!("fuzzing-{target}"));
    markcert(["fuzz", "--target", target, "--time", seconds, "--jobs", jobs, "--out", &out])
}

fn main() {
    let columns =
        ["target", "jobs", "cases a second", "questions a second", "our share", "findings"];
    heading("Fuzzing", &columns);
    for (target, seconds, jobs) in [("self", "10", "1"), ("self", "10", "2"), ("storm", "120", "2")]
    {
        let run = campaign(target, seconds, jobs);
        let [total, own, tool] =
            ["total", "own", "tool"].map(|part| run.number(&format!("/seconds/{part}")));
        let answers = run.json["coverage"]["answers"].as_object().expect("counts by outcome");
        let questions: f64 = answers.values().filter_map(serde_json::Value::as_f64).sum();
        row(&[
            target.into(),
            jobs.into(),
            format!("{:.0}", run.number("/cases") / total),
            format!("{:.0}", questions / total),
            format!("{:.0}%", 100.0 * own / (own + tool)),
            run.json["findings"].as_array().map_or(0, Vec::len).to_string(),
        ]);
    }
}
