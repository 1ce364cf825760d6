//! Exact, certified lumping beside Storm's floating-point lumping, on Storm's own DRN exports.

mod common;

use std::path::Path;

use common::{
    Measured, corpus, fastest, geometric_mean, heading, instances, large_instances, markcert,
    markcert_with_memory, row, scratch, storm,
};
use serde_json::Value;

fn main() {
    heading(
        "Strong lumping, in seconds",
        &[
            "model",
            "blocks",
            "read",
            "lump",
            "verify",
            "Storm read",
            "Storm lump",
            "lumping ratio",
            "whole ratio",
            "peak MB",
            "share of budget",
        ],
    );
    let (mut lumping, mut whole) = (Vec::new(), Vec::new());
    for instance in large_instances() {
        let race = Race::run(&instance, "strong");
        assert_eq!(race.theirs.json["blocks"], instance["strong-bisim"]);
        let budget = 100.0 * instance["transitions"].as_f64().unwrap()
            + 150.0 * instance["states"].as_f64().unwrap();
        let peak = markcert_with_memory(&race.arguments).number("/peak_bytes");
        row(&[
            race.cells(),
            vec![format!("{:.0}", peak / 1e6), format!("{:.0}%", 100.0 * peak / budget)],
        ]
        .concat());
        lumping.push(race.lumping_ratio());
        whole.push(race.whole_ratio());
    }
    println!(
        "\nGeometric means: lumping {:.1}, file to verified quotient {:.1}",
        geometric_mean(&lumping),
        geometric_mean(&whole)
    );

    heading(
        "Weak lumping, in seconds",
        &[
            "model",
            "blocks",
            "read",
            "lump",
            "verify",
            "Storm read",
            "Storm lump",
            "lumping ratio",
            "whole ratio",
        ],
    );
    for instance in instances().iter().filter(|instance| instance["constants"] == "N=20,K=1") {
        let race = Race::run(instance, "weak");
        row(&race.cells());
        println!("\nStorm finds {} blocks.", race.theirs.json["blocks"]);
    }
}

struct Race {
    name: String,
    arguments: Vec<String>,
    ours: Measured,
    theirs: Measured,
}

impl Race {
    fn run(instance: &Value, kind: &str) -> Self {
        let [model, constants] = ["model", "constants"].map(|key| instance[key].as_str().unwrap());
        let conditions: Vec<_> = instance["keep"]
            .as_array()
            .unwrap()
            .iter()
            .map(|text| text.as_str().unwrap())
            .collect();
        let name = format!("{} {constants}", model.trim_end_matches(".prism")).trim().to_owned();
        let file = scratch(&format!("{}.drn", name.replace([' ', '=', ','], "_")));
        if !Path::new(&file).exists() {
            storm(
                "lumping.py",
                [
                    &["export", &corpus(&format!("models/{model}")), constants, &file],
                    &conditions[..],
                ]
                .concat(),
            );
        }
        let relation = format!("{kind}-bisim");
        let keep = (0..conditions.len()).map(|number| format!("--keep=keep{number}"));
        let arguments: Vec<_> = ["reduce", &file, "--relation", &relation]
            .map(String::from)
            .into_iter()
            .chain(keep)
            .collect();
        let ours = fastest(|| markcert(&arguments));
        assert_eq!(ours.json["quotient_states"], instance[&relation]);
        let theirs =
            fastest(|| storm("lumping.py", ["lump", &file, kind, &conditions.len().to_string()]));
        Self { name, arguments, ours, theirs }
    }

    fn lumping_ratio(&self) -> f64 {
        self.theirs.number("/lump") / self.ours.number("/seconds/reduce")
    }

    /// Our whole process, against Storm's two calls.
    fn whole_ratio(&self) -> f64 {
        (self.theirs.number("/read") + self.theirs.number("/lump")) / self.ours.seconds
    }

    fn cells(&self) -> Vec<String> {
        let ours = ["read", "reduce", "verify"]
            .map(|phase| self.ours.number(&format!("/seconds/{phase}")));
        let seconds =
            ours.into_iter().chain(["/read", "/lump"].map(|phase| self.theirs.number(phase)));
        let mut cells = vec![self.name.clone(), self.ours.json["quotient_states"].to_string()];
        cells.extend(seconds.map(|seconds| format!("{seconds:.3}")));
        cells.extend([self.lumping_ratio(), self.whole_ratio()].map(|ratio| format!("{ratio:.1}")));
        cells
    }
}
