//! Timed automata, MTL and programs, through the command line.

mod common;

use common::{Scratch, in_repository, markcert};
use serde_json::{Value, json};

#[track_caller]
fn assert_encloses(value: &Value, expected: f64) {
    let [lower, upper] = ["lower", "upper"].map(|end| value[end].as_f64().unwrap());
    let holds = lower <= expected * (1.0 + 1e-10) && expected * (1.0 - 1e-10) <= upper;
    let is_proven = upper - lower <= 1e-6 * lower && value.get("confidence").is_none();
    assert!(holds && is_proven, "{value}, not {expected}");
}

fn ctmc(states: usize, initial: Value, labels: Value, transitions: Value) -> String {
    let chain = json!({
        "format": "markcert-chain", "version": 1, "kind": "ctmc", "states": states,
        "initial": initial, "labels": labels, "transitions": transitions,
    });
    chain.to_string()
}

/// The chance of three losses in one busy period by `time`. The state is the number of losses so
/// far and the length of the queue, and the equations are integrated by Taylor steps.
fn three_losses(initial: [f64; 6], time: usize) -> f64 {
    let drift = |mass: &[[f64; 6]; 4]| {
        let mut change = [[0.0; 6]; 4];
        for (lost, length) in (0..3).flat_map(|lost| (0..6).map(move |length| (lost, length))) {
            let arrival = match length {
                0 => (0, 1, 1.0),
                5 => (lost + 1, 5, 1.0),
                _ => (lost, length + 1, 1.0),
            };
            let service = (length > 0).then(|| (lost, length - 1, 2.0));
            for (then_lost, then_length, rate) in service.into_iter().chain([arrival]) {
                change[then_lost][then_length] += rate * mass[lost][length];
                change[lost][length] -= rate * mass[lost][length];
            }
        }
        change
    };
    let mut mass = [initial, [0.0; 6], [0.0; 6], [0.0; 6]];
    for _ in 0..4 * time {
        let mut term = mass;
        for power in 1..25 {
            term = drift(&term).map(|row| row.map(|change| change / f64::from(4 * power)));
            mass.iter_mut().flatten().zip(term.iter().flatten()).for_each(|(sum, it)| *sum += it);
        }
    }
    mass[3][5]
}

#[test]
fn the_queue_of_the_paper_matches_its_product_chain() {
    for initial in [[0.4, 0.3, 0.2, 0.1, 0.0, 0.0], [0.1, 0.15, 0.2, 0.3, 0.15, 0.1]] {
        let masses = initial.iter().enumerate().filter(|it| *it.1 > 0.0);
        let masses: Vec<_> = masses.map(|(state, mass)| format!("{state}:{mass}")).collect();
        let (model, properties) = ("examples/timed/queue.sm", "examples/timed/queue.props");
        let masses = masses.join(",");
        let run = markcert(["check", model, "--props", properties, "--initial", &masses, "--json"]);
        let report = run.exits(0).json();
        for (at, time) in [10, 100, 600].into_iter().enumerate() {
            assert_encloses(&report["results"][at], three_losses(initial, time));
        }
    }
}

/// The chance that the example's server retires before an outage lasts longer than `deadline`.
fn in_time(deadline: f64) -> f64 {
    let too_long = 1.0 - (1.0 - (-deadline).exp()).powi(2);
    0.01 / (0.01 + 0.1 * too_long)
}

#[test]
fn the_server_has_its_closed_forms() {
    let (model, properties) = ("examples/timed/server.sm", "examples/timed/server.props");
    let report = markcert(["check", model, "--props", properties, "--json"]).exits(0).json();
    for (at, deadline) in [5.0, 5.0, 10.0].into_iter().enumerate() {
        assert_encloses(&report["results"][at], in_time(deadline));
    }
    let simulated = &report["results"][3];
    assert_eq!(simulated["confidence"], 0.999);
    assert!(simulated["upper"].as_f64().unwrap() - simulated["lower"].as_f64().unwrap() <= 0.01);
}

#[test]
fn an_automaton_of_the_first_release_reads_however_it_was_saved() {
    let (scratch, model) = (Scratch::new(), in_repository("examples/timed/server.sm"));
    let text = std::fs::read_to_string(in_repository("tests/frozen/dta-v1.json")).unwrap();
    let wide = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    scratch.write("plain.json", &text);
    scratch.write("wide.json", wide.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    for file in ["plain.json", "wide.json"] {
        let run = scratch.run(&format!("check '{model}' -p 'P=? [ dta(\"{file}\") ]' --json"));
        assert_encloses(&run.exits(0).json()["results"][0], in_time(5.0));
    }
}

#[test]
fn faulty_automata_are_refused() {
    let (scratch, model) = (Scratch::new(), in_repository("examples/timed/server.sm"));
    let check = || scratch.run(&format!("check '{model}' -p 'P=? [ dta(\"a.json\") ]'"));
    check().refuses("a.json");
    let write = |edges: Value| {
        let automaton = json!({"clocks": ["x"], "initial": "p", "accept": ["q"], "edges": edges});
        scratch.write("a.json", automaton.to_string());
    };
    let edge = |when, guard| json!({"from": "p", "when": when, "guard": guard, "to": "q"});
    write(json!([edge("\"down\"", "x<=2"), edge("s=2", "x>=2")]));
    check().refuses("guard x<=2) and edge 2 (p -> q");
    write(json!([edge("P>0 [ dta(\"a.json\") ]", "")]));
    check().refuses("limit");
}

/// Weak bisimulation drops the self-loop, which the automaton takes for its first jump.
#[test]
fn weak_bisimulation_does_not_preserve_an_automaton() {
    let scratch = Scratch::new();
    let steps = json!([[0, 0, "3"], [0, 1, "1"]]);
    scratch.write("loop.json", ctmc(2, json!([[0, "1"]]), json!({"a": [0]}), steps));
    let edges = json!([{"from": "p", "when": "\"a\"", "guard": "x<=1", "to": "q"}]);
    let automaton = json!({"clocks": ["x"], "initial": "p", "accept": ["q"], "edges": edges});
    scratch.write("first.json", automaton.to_string());
    let reduce = |relation| {
        let line = format!(
            "reduce loop.json --relation {relation} -p 'P=? [ dta(\"first.json\") ]' --json"
        );
        scratch.run(&line).exits(0).json()["comparisons"][0].clone()
    };
    let weak = reduce("weak-bisim");
    assert_eq!([&weak["preserved"], &weak["agree"]], [false, false]);
    assert_encloses(&weak["original"], 1.0 - (-4f64).exp());
    assert_encloses(&weak["quotient"], 1.0 - (-1f64).exp());
    let strong = reduce("strong-bisim");
    assert_eq!([&strong["preserved"], &strong["agree"]], [true, true]);
}

/// Four states that look alike lead on in ways that span three dimensions, and no three
/// states can stand for them: the four ways are the corners of a square.
fn square(scratch: &Scratch) {
    let (mut steps, corners) = (Vec::new(), [[4, 6], [4, 7], [5, 6], [5, 7]]);
    for (state, targets) in corners.into_iter().enumerate() {
        steps.extend(targets.map(|target| json!([state, target, "1", "go"])));
        steps.push(json!([4 + state, state, (state + 1).to_string(), "back"]));
    }
    steps.push(json!([7, 8, "1", "quit"]));
    steps.push(json!([8, 8, "1", "quit"]));
    let labels = json!({"up": [0, 1, 2, 3, 8], "down": [4, 5, 6, 7], "retired": [8]});
    scratch.write("square.json", ctmc(9, json!([[0, "1"]]), labels, steps.into()));
    let automaton = std::fs::read(in_repository("examples/timed/outages.json")).unwrap();
    scratch.write("outages.json", automaton);
    let properties = r#"
        P=? [ dta("outages.json") ]
        P=? [ G ("down" => F<=1 "up") ]
        P=? [ match[1,3] { ((true, go) ; (true, back))* ; (true, go) ; ("down", quit) } ]"#;
    scratch.write("all.props", properties);
}

#[test]
fn reduce_and_compare_take_all_three_logics() {
    let scratch = Scratch::new();
    square(&scratch);
    for relation in ["strong-bisim", "weighted", "linear"] {
        let options = format!("--relation {relation} --props all.props --json");
        let reduced = scratch.run(&format!("reduce square.json -o small.json {options}")).exits(0);
        let compared = scratch.run(&format!("compare square.json small.json {options}")).exits(0);
        assert_eq!(reduced.json()["is_chain"], relation != "linear");
        for report in [reduced.json(), compared.json()] {
            let comparisons = report["comparisons"].as_array().unwrap();
            assert_eq!(comparisons.len(), 3);
            for comparison in comparisons {
                assert_eq!([&comparison["preserved"], &comparison["agree"]], [true, true]);
                let [lower, upper] =
                    ["lower", "upper"].map(|end| comparison["quotient"][end].as_f64());
                let (lower, upper) = (lower.unwrap(), upper.unwrap());
                assert!(
                    lower > 0.0 && upper < 1.0 && upper - lower <= 1e-6 * lower,
                    "{comparison}"
                );
            }
        }
    }
    let simulated = r#"check small.json -p 'P=? [ F<=2 (G<=1 "down") ]'"#;
    scratch.run(simulated).refuses("needs simulation");
}
