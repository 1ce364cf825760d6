//! Sizes under each relation, the time to a verified minimal form, and the weighted heuristic.
//!
//! `MARKCERT_CORPUS=... cargo bench --bench linear [-- sizes|cluster|scale|planted]`

mod common;

use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use common::{corpus, fastest, heading, instances, markcert, row};
use markcert::certs::{Chain, Keep, Kind, Relation, Route, verify};
use markcert::generators::{Shape, weighted};
use markcert::relations::{Quotient, reduce_unverified};
use serde_json::Value;

const PLANTED_CASES: u64 = 100;

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let parts: [(&str, fn()); 4] =
        [("sizes", sizes), ("cluster", cluster), ("scale", scale), ("planted", planted)];
    for (name, run) in parts {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            run();
        }
    }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn arguments(instance: &Value, relation: Relation) -> Vec<String> {
    let model = corpus(&format!("models/{}", text(&instance["model"])));
    let mut arguments = vec!["reduce".into(), model, format!("--relation={relation}")];
    if instance["constants"] != "" {
        arguments.extend(["-c".into(), text(&instance["constants"])]);
    }
    let kept = instance["keep"].as_array().into_iter().flatten();
    arguments.extend(kept.map(|keep| format!("--keep={}", text(keep))));
    arguments
}

fn sizes() {
    let relations =
        [Relation::StrongBisim, Relation::WeakBisim, Relation::Weighted, Relation::Linear];
    let mut columns = vec!["model", "states"];
    columns.extend(relations.map(Relation::name));
    heading("Quotient sizes (* is a linear representation, and - is beyond the limit)", &columns);
    for instance in instances().iter().filter(|instance| instance["large"] != true) {
        let size = |relation| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_markcert"));
            let output =
                command.args(arguments(instance, relation)).arg("--json").output().unwrap();
            let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
            match (&report["quotient_states"], &report["is_chain"]) {
                (Value::Null, _) => "-".to_owned(),
                (states, is_chain) => {
                    format!("{states}{}", if is_chain == true { "" } else { "*" })
                }
            }
        };
        let name = format!(
            "{} {}",
            text(&instance["model"]).replace(".prism", ""),
            text(&instance["constants"])
        );
        row(&[vec![name, instance["states"].to_string()], relations.map(size).to_vec()].concat());
    }
}

fn cluster() {
    heading(
        "Minimal linear form of cluster N=16",
        &["states", "order", "read s", "reduce s", "verify s", "in all s"],
    );
    let is_it =
        |instance: &Value| instance["model"] == "cluster.prism" && instance["constants"] == "N=16";
    let instance = instances().into_iter().find(is_it).expect("the corpus has it");
    let run = fastest(|| markcert(arguments(&instance, Relation::Linear)));
    let counts = ["/states", "/quotient_states"].map(|field| run.number(field).to_string());
    let parts = ["read", "reduce", "verify"].map(|part| run.number(&format!("/seconds/{part}")));
    row(&counts
        .into_iter()
        .chain(parts.iter().chain([&run.seconds]).map(|s| format!("{s:.2}")))
        .collect::<Vec<_>>());
}

/// The size of the quotient, and the seconds for finding and for verifying it.
fn reduced(chain: &Arc<Chain>, relation: Relation, keep: &Keep) -> (usize, f64, f64) {
    let start = Instant::now();
    let reduction = reduce_unverified(chain, relation, keep).unwrap();
    let found = start.elapsed().as_secs_f64();
    verify(&reduction.certificate, Route::Witnesses).unwrap();
    let Quotient::Chain(quotient) = reduction.quotient else {
        unreachable!("a lumping gives a chain")
    };
    (quotient.state_count(), found, start.elapsed().as_secs_f64() - found)
}

fn scale() {
    let columns = [
        "kind",
        "seed",
        "transitions",
        "strong-bisim",
        "planted",
        "found",
        "search s",
        "verify s",
        "search / strong-bisim",
    ];
    heading("Weighted heuristic on planted chains of 100,000 states", &columns);
    for (kind, seed) in
        [Kind::Ctmc, Kind::Dtmc].into_iter().flat_map(|kind| [1, 2, 3].map(|seed| (kind, seed)))
    {
        let case = weighted::planted(&Shape::new(100_000..=100_000).kind(kind), seed);
        let chain = Arc::new(case.chain);
        let (strong, strong_seconds, _) = reduced(&chain, Relation::StrongBisim, &case.keep);
        let (found, search, verify) = reduced(&chain, Relation::Weighted, &case.keep);
        let counts = [chain.transition_count(), strong, case.core.state_count(), found];
        let mut cells = vec![kind.to_string(), seed.to_string()];
        cells.extend(counts.map(|count| count.to_string()));
        cells
            .extend([search, verify, search / strong_seconds].map(|number| format!("{number:.2}")));
        row(&cells);
    }
}

fn planted() {
    let columns = [
        "kind",
        "states",
        "cases",
        "at most the planted size",
        "share of the planted gain over strong-bisim",
    ];
    heading("How often the weighted heuristic finds a planted lumping", &columns);
    for (kind, states) in [Kind::Ctmc, Kind::Dtmc]
        .into_iter()
        .flat_map(|kind| [50, 500, 5000].map(|states| (kind, states)))
    {
        let (mut met, mut gained, mut planted_gain) = (0, 0, 0);
        for seed in 0..PLANTED_CASES {
            let case = weighted::planted(&Shape::new(states..=states).kind(kind), seed);
            let chain = Arc::new(case.chain);
            let [strong, found] = [Relation::StrongBisim, Relation::Weighted]
                .map(|relation| reduced(&chain, relation, &case.keep).0);
            let planted = case.core.state_count();
            met += usize::from(found <= planted);
            gained += strong.saturating_sub(found.max(planted));
            planted_gain += strong.saturating_sub(planted);
        }
        let share = format!("{:.1}%", 100.0 * gained as f64 / planted_gain as f64);
        row(&[
            kind.to_string(),
            states.to_string(),
            PLANTED_CASES.to_string(),
            met.to_string(),
            share,
        ]);
    }
}
