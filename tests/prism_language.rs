//! The PRISM language as a user meets it: the examples, the corpus, and Storm and PRISM as peers.

mod common;

use std::process::Command;

use common::{Run, Scratch, corpus, in_repository, markcert, python};
use serde_json::{Value, json};

/// Every part of the language that decides which commands move together.
const COMPOSED: &str = "
    global turns : [0..2];
    const low = 1; const high = 2;
    formula room = x<2;
    module left
      x : [0..2] init low;
      [put] room -> 0.25:(x'=x+1) + 0.75:true;
      [put] x=0 -> (x'=2);
      [take] x>0 -> (x'=x-1);
      [] turns<2 & x=low -> 1/(x+1):(turns'=turns+1) + x/(x+1):(turns'=0);
    endmodule
    module right = left [x=y, low=high, take=drop] endmodule
    module timer
      b : bool;
      [take] true -> 0.5:(b'=!b) + 0.5:true;
      [tick] b => turns>0 -> (b'=mod(x-y,2)=1);
    endmodule
    label \"full\" = !room & y=2;
    rewards \"cost\" b : x/2; [put] y>0 : 3; [] true : 1; endrewards";

fn reduced_size(model: &str, relation: &str, options: &[&str]) -> Value {
    let arguments = [&["reduce", model, "--json", "--relation", relation], options].concat();
    markcert(arguments).exits(0).json()["quotient_states"].clone()
}

#[test]
fn an_error_shows_its_line() {
    let scratch = Scratch::new();
    scratch.write(
        "m.pm",
        "dtmc\r\nmodule m\r\n\tx : [0..1];\r\n\t[] true -> (x'=x+1);\r\nendmodule\r\n",
    );
    scratch.run("info m.pm").refuses(
        "m.pm:4:14: this update sets `x` to 2, which is out of its range [0..1], in state (x=1)\n  \
         4 |  [] true -> (x'=x+1);\n    \
         |              ^",
    );
}

#[test]
fn options_reach_the_builder() {
    let scratch = Scratch::new();
    scratch.write(
        "m.sm",
        "ctmc const N; const double r; module m x : [1..N]; [] x<N -> r:(x'=x+1); endmodule",
    );
    scratch.run("info m.sm").refuses("-c N=...,r=...");
    scratch.run("info m.sm -c N=30,r=1/3 --max-states 29").refuses("the state limit of 29");
    let run = scratch.run("info m.sm -c N=30 -c r=1/3,n=2 --json").exits(0);
    assert_eq!([&run.json()["states"], &run.json()["labels"]["deadlock"]], [30, 1]);
    assert!(run.stderr.contains("-c sets `n`"), "{}", run.stderr);
}

#[test]
fn a_program_reads_the_same_however_it_is_saved() {
    let text = std::fs::read_to_string(in_repository("examples/repair.sm")).unwrap();
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n\r\n").replace("  ", "\t"));
    let scratch = Scratch::new();
    scratch.write("plain.sm", &text);
    scratch.write("marked.sm", &windows);
    scratch.write("wide.sm", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let [plain, marked, wide] = ["plain", "marked", "wide"].map(|name| {
        scratch.run(&format!("convert {name}.sm {name}.json")).exits(0);
        scratch.read(&format!("{name}.json"))
    });
    assert!(marked == plain && wide == plain);
}

#[test]
fn each_example_needs_its_relation() {
    for (model, sizes) in [
        ("repair.sm", &[("strong-bisim", 9)][..]),
        ("relay.pm", &[("strong-bisim", 20), ("weak-bisim", 5)]),
        ("inspection.sm", &[("strong-bisim", 6), ("weak-bisim", 6), ("weighted", 4)]),
        ("dispatch.sm", &[("strong-bisim", 5), ("weighted", 5), ("linear", 4)]),
    ] {
        for (relation, size) in sizes {
            assert_eq!(
                reduced_size(&format!("examples/{model}"), relation, &[]),
                *size,
                "{model} {relation}"
            );
        }
    }
    for (slower, relation, code) in [
        ("network", "weak-bisim", 1),
        ("network", "strong-sim", 0),
        ("tape", "strong-sim", 1),
        ("tape", "weak-sim", 0),
    ] {
        let slower = format!("examples/backup-{slower}.sm");
        markcert(["compare", &slower, "examples/backup-disk.sm", "--relation", relation])
            .exits(code);
    }
}

#[test]
fn the_commands_in_the_examples_run() {
    let mut commands = 0;
    for entry in std::fs::read_dir(in_repository("examples")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "pm" || extension == "sm") {
            let text = std::fs::read_to_string(path).unwrap();
            for line in text.lines().filter_map(|line| line.strip_prefix("//   markcert ")) {
                markcert(line.split(' ')).exits(0);
                commands += 1;
            }
        }
    }
    assert_eq!(commands, 6);
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_instances_build_and_lump_to_the_listed_sizes() {
    let listed = std::fs::read_to_string(corpus("models/expected.json")).unwrap();
    let listed: Vec<Value> = serde_json::from_str(&listed).unwrap();
    // The large instances are left to the benchmarks, which check their sizes too.
    for instance in listed.iter().filter(|instance| instance["large"] != true) {
        let [name, constants] = ["model", "constants"].map(|key| instance[key].as_str().unwrap());
        let model = corpus(&format!("models/{name}"));
        let mut options = if constants.is_empty() { vec![] } else { vec!["-c", constants] };
        let info = markcert([&["info", &model, "--json"], &options[..]].concat()).exits(0).json();
        for count in ["states", "transitions"] {
            assert_eq!(info[count], instance[count], "the {count} of {name} {constants}");
        }
        options.extend(
            instance["keep"]
                .as_array()
                .unwrap()
                .iter()
                .flat_map(|it| ["--keep", it.as_str().unwrap()]),
        );
        for relation in ["strong-bisim", "weak-bisim"] {
            assert_eq!(
                reduced_size(&model, relation, &options),
                instance[relation],
                "{name} {relation}"
            );
        }
    }
}

#[test]
#[ignore = "needs stormpy"]
fn storm_computes_the_same_values_on_what_we_write() {
    let scratch = Scratch::new();
    let properties = ["P=? [F<=3 \"full\"]", "R{\"cost\"}=? [C<=4]"];
    let answers = |model: &str| {
        let mut storm = python();
        storm.args([&in_repository("benches/storm/building.py"), &scratch.path(model), ""]);
        let run = Run::of(storm.args(properties)).exits(0);
        serde_json::from_str::<Value>(run.stdout.lines().last().unwrap()).unwrap()
    };
    for kind in ["dtmc", "ctmc"] {
        scratch.write("original.prism", format!("{kind} {COMPOSED}"));
        scratch.run("convert original.prism written.prism").exits(0);
        let (original, written) = (answers("original.prism"), answers("written.prism"));
        assert_eq!(original["transitions"], written["transitions"]);
        for at in 0..properties.len() {
            let [expected, found] =
                [&original, &written].map(|it| it["values"][at].as_f64().unwrap());
            assert!(
                expected > 0.0 && (found / expected - 1.0).abs() < 1e-6,
                "{found} for {expected}"
            );
        }
    }
}

#[test]
#[ignore = "needs PRISM"]
fn prism_tool_builds_the_same_states_in_the_same_order() {
    let scratch = Scratch::new();
    let steps = |model: &str| {
        scratch.run(&format!("convert {model} chain.json")).exits(0);
        let chain: Value = serde_json::from_str(&scratch.read("chain.json")).unwrap();
        json!([chain["initial"], chain["labels"]["full"], chain["transitions"]])
    };
    for system in [
        "left || right || timer",
        "(left ||| right) |[take]| timer",
        "left / {put} || right {drop<-tick, put<-take} || timer",
        "(left |[put,take]| right) / {drop} ||| timer",
    ] {
        for kind in ["dtmc", "ctmc"] {
            let text = format!("{kind} {COMPOSED} system {system} endsystem");
            let model = scratch.write("m.prism", text);
            let mut prism =
                Command::new(std::env::var_os("MARKCERT_PRISM").unwrap_or_else(|| "prism".into()));
            Run::of(prism.args([&model, "-exportmodel", &scratch.path("m.tra,lab")])).exits(0);
            assert_eq!(steps("m.prism"), steps("m.tra"), "{kind} {system}");
        }
    }
}
