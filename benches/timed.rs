//! A one-clock automaton on a large chain and on its quotient, and the speed of simulation.
//!
//! Storm has neither timed automata nor MTL, so there is no peer.

mod common;

use std::path::Path;
use std::process::Command;

use common::{fastest, heading, markcert, measure, row, scratch};
use markcert::certs::{Chain, ChainBuilder, Kind, Rational, Relation, StateId};
use markcert::generators::Planted;
use markcert::logic::sample_size;
use serde_json::{Value, json};

fn saved(chain: &Chain, name: &str) -> String {
    markcert::formats::write_chain(chain, Path::new(&scratch(name)), None).unwrap();
    scratch(name)
}

fn automaton(name: &str, clocks: &[&str], edges: Value) -> String {
    let automaton = json!({"clocks": clocks, "initial": "run", "accept": ["done"], "edges": edges});
    std::fs::write(scratch(name), automaton.to_string()).unwrap();
    format!("P=? [ dta(\"{}\") ]", scratch(name))
}

/// A queue with 20 places that may close when it is empty.
fn queue() -> Chain {
    let (mut builder, closed) = (ChainBuilder::new(Kind::Ctmc), StateId(21));
    for length in 0..20 {
        builder.add(StateId(length), StateId(length + 1), &Rational::ONE);
        builder.add(StateId(length + 1), StateId(length), &Rational::from(2));
    }
    builder.add(StateId(0), closed, &(Rational::ONE / Rational::from(10)));
    builder.add(closed, closed, &Rational::ONE);
    builder.label("empty", [StateId(0)]);
    builder.label("closed", [closed]);
    builder.finish(22).unwrap()
}

fn one_clock() {
    let large = Planted::grow(&queue(), Relation::StrongBisim, 100_000, 1).chain;
    let (model, quotient) = (saved(&large, "timed-large.json"), scratch("timed-quotient.json"));
    let busy = r#"!"empty" & !"closed""#;
    let deadline = json!([
        {"from": "run", "when": "!\"closed\"", "guard": "x<=5", "to": "run"},
        {"from": "run", "when": "\"closed\"", "to": "done"},
    ]);
    let periods = json!([
        {"from": "run", "when": "\"empty\"", "reset": ["x"], "to": "run"},
        {"from": "run", "when": busy, "guard": "x<=5", "to": "run"},
        {"from": "run", "when": "\"closed\"", "to": "done"},
    ]);
    let title = format!("A one-clock automaton on {} states", large.state_count());
    let columns = ["automaton", "value", "directly (s)", "reduced first (s)", "ratio"];
    heading(&title, &columns);
    let reduction = fastest(|| markcert(["reduce", &model, "-o", &quotient]));
    let reducing = reduction.number("/seconds/reduce") + reduction.number("/seconds/verify");
    for (name, edges) in
        [("closes by 5, no reset", deadline), ("each busy period within 5", periods)]
    {
        let property = automaton("timed-one-clock.json", &["x"], edges);
        let [direct, reduced] = [&model, &quotient]
            .map(|model| fastest(|| markcert(["check", model, "-p", &property])));
        let bounds = |run: &common::Measured| {
            ["lower", "upper"].map(|end| run.number(&format!("/results/0/{end}")))
        };
        let ([lower, upper], [small_lower, small_upper]) = (bounds(&direct), bounds(&reduced));
        assert!(lower <= small_upper && small_lower <= upper && upper - lower <= 1e-6 * lower);
        let seconds =
            [direct.number("/seconds/check"), reducing + reduced.number("/seconds/check")];
        row(&[
            name.into(),
            format!("{lower:.6}"),
            format!("{:.2}", seconds[0]),
            format!("{:.3}", seconds[1]),
            format!("{:.0}", seconds[0] / seconds[1]),
        ]);
    }
    println!("\nReading the file is in neither time. Reducing includes verifying the certificate.");
}

fn simulation() {
    // Every exit rate is 10, so a path makes 200 jumps on average before time 20.
    let (mut builder, count) = (ChainBuilder::new(Kind::Ctmc), 1000);
    for state in 0..count {
        for rate in 1..=4 {
            let target = StateId((state * (2 * rate + 1) + rate) % count);
            builder.add(StateId(state), target, &Rational::from(rate));
        }
    }
    builder.label("a", (0..count).filter(|state| state % 3 == 0).map(StateId));
    builder.label("b", (0..count).filter(|state| state % 11 == 0).map(StateId));
    let model = saved(&builder.finish(count as usize).unwrap(), "timed-uniform.json");
    let edges = json!([
        {"from": "run", "when": "\"a\"", "guard": "x<20", "reset": ["y"], "to": "run"},
        {"from": "run", "when": "!\"a\"", "guard": "x<20", "to": "run"},
        {"from": "run", "guard": "x>=20 & x-y>19.8", "to": "done"},
    ]);
    let two_clocks = automaton("timed-two-clocks.json", &["x", "y"], edges);
    let nested = r#"P=? [ F[20,20.5] ("a" & F[0.25,0.5] "b") ]"#;
    let paths = sample_size(0.999, 0.01).unwrap();
    heading("Simulation on one core", &["property", "paths", "seconds", "million jumps a second"]);
    for (name, property) in [("automaton with two clocks", &two_clocks[..]), ("nested MTL", nested)]
    {
        let mut command = Command::new(env!("CARGO_BIN_EXE_markcert"));
        command.args(["check", &model, "-p", property, "--json"]).env("RAYON_NUM_THREADS", "1");
        let run = fastest(|| measure(&mut command));
        assert_eq!(run.number("/results/0/confidence"), 0.999);
        let seconds = run.number("/seconds/check");
        let speed = 200.0 * paths as f64 / seconds / 1e6;
        row(&[name.into(), paths.to_string(), format!("{seconds:.2}"), format!("{speed:.0}")]);
    }
    println!("\nOnly the jumps before time 20, which every path needs, are counted.");
}

fn main() {
    one_clock();
    simulation();
}
