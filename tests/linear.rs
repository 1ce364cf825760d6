//! Weighted lumping and linear equivalence, through the command line and against the corpus.

mod common;

use std::sync::Arc;

use common::{Scratch, corpus, in_repository, markcert};
use markcert::certs::{Chain, Keep, Relation};
use markcert::relations::{Quotient, reduce};
use serde_json::{Value, json};

fn model(kind: &str, states: usize, labels: Value, transitions: Value) -> String {
    let chain = json!({"format": "markcert-chain", "version": 1, "kind": kind, "states": states,
        "initial": [[0, "1"]], "labels": labels, "transitions": transitions});
    chain.to_string()
}

/// 0 goes to 1 and 2, which look alike and go on to `b` and to `c`.
fn fork(first: &str, second: &str) -> String {
    let steps =
        json!([[0, 1, first], [0, 2, second], [1, 3, "1"], [2, 4, "1"], [3, 3, "1"], [4, 4, "1"]]);
    model("dtmc", 5, json!({"b": [3], "c": [4]}), steps)
}

/// The labels go round a square of four states. The weights of words have rank 3 among those, but no
/// chain of that order has them: it would need the eigenvalues i and −i.
fn square() -> String {
    let leak = |state: usize, weight: &str| json!([state, 4, weight]);
    let mut steps: Vec<_> = (0..4).map(|state| json!([state, (state + 1) % 4, "1/2"])).collect();
    steps.extend([leak(0, "1/2"), leak(1, "1/4"), leak(3, "1/4")]);
    model("fps", 5, json!({"out": [4]}), steps.into())
}

fn scratch_with(files: &[(&str, String)]) -> Scratch {
    let scratch = Scratch::new();
    files.iter().for_each(|(name, content)| drop(scratch.write(name, content)));
    scratch
}

#[test]
fn flat_formulas_are_kept_and_nested_ones_are_not_promised() {
    let scratch = scratch_with(&[("fork.json", fork("1/2", "1/2"))]);
    for relation in ["weighted", "linear"] {
        let properties =
            r#"-p 'P=? [ F "b" ]' -p 'P=? [ X P>=1 [ X "b" ] ]' --exact --keep b --keep c"#;
        let run =
            scratch.run(&format!("reduce fork.json --relation {relation} {properties} --json"));
        let report = run.exits(0).json();
        assert_eq!(report["quotient_states"], 4);
        let [flat, nested] = [0, 1].map(|index| &report["comparisons"][index]);
        assert_eq!((&flat["preserved"], &flat["agree"]), (&json!(true), &json!(true)));
        assert_eq!(nested["preserved"], false);
        assert_eq!(
            (&nested["original"]["exact"], &nested["quotient"]["exact"]),
            (&json!("1/2"), &json!("0"))
        );
    }
}

#[test]
fn there_is_no_coarsest_weighted_lumping() {
    let steps = json!([
        [0, 0, "3/5"],
        [0, 1, "1/5"],
        [0, 2, "1/5"],
        [1, 0, "1"],
        [2, 3, "1/2"],
        [2, 4, "1/2"],
        [3, 0, "1"],
        [4, 4, "2/3"],
        [4, 5, "1/3"],
        [5, 3, "1/2"],
        [5, 5, "1/2"]
    ]);
    let scratch = scratch_with(&[("m.json", model("ctmc", 6, json!({"b": [5]}), steps))]);
    for (blocks, code) in
        [([0, 1, 1, 2, 3, 4], 0), ([9, 1, 2, 1, 3, 4], 0), ([0, 1, 1, 1, 2, 3], 1)]
    {
        scratch.write("given.json", json!({"blocks": blocks}).to_string());
        scratch.run("relate m.json --relation weighted --given given.json").exits(code);
    }
    let report = scratch.run("reduce m.json --relation weighted --json").exits(0).json();
    assert_eq!((&report["quotient_states"], &report["minimal"]), (&json!(5), &json!(false)));
    assert!(report["remarks"][0].as_str().unwrap().starts_with("exhaustive search"));
}

#[test]
fn the_running_example_of_the_linear_paper_is_rejected_by_its_equation() {
    let larger =
        json!([[0, 3, "1"], [1, 3, "3"], [2, 3, "2"], [3, 0, "1"], [3, 1, "1"], [3, 2, "1"]]);
    let smaller = json!([[0, 2, "1"], [1, 2, "3"], [2, 0, "3/2"], [2, 1, "3/2"]]);
    let scratch = scratch_with(&[
        ("g.json", model("ctmc", 4, json!({"a": [0, 1, 2], "b": [3]}), larger)),
        ("h.json", model("ctmc", 3, json!({"a": [0, 1], "b": [2]}), smaller)),
        (
            "v.json",
            json!({"V": [["1", "0", "0"], ["0", "1", "0"], ["1/2", "1/2", "0"], ["0", "0", "1"]]})
                .to_string(),
        ),
    ]);
    for command in ["compare g.json h.json", "relate g.json"] {
        let run = scratch.run(&format!("{command} --relation linear --given v.json")).exits(1);
        assert!(run.stdout.contains("G̃V = VH̃ fails in row 2"), "{run:?}");
    }
    let reason =
        &scratch.run("compare g.json h.json --relation linear --json").exits(1).json()["reason"];
    assert!(
        reason.as_str().unwrap().contains("has weight 1 in the first and 3/2 in the second"),
        "{reason}"
    );
}

#[test]
fn a_form_that_is_no_chain_is_stored_checked_and_compared_but_not_exported() {
    let scratch = scratch_with(&[("m.json", square())]);
    let properties = r#"-p 'P=? [ F<=6 "out" ]' -p 'S=? [ "out" ]' --exact --json"#;
    let nested = r#"-p 'P=? [ X P>0 [ X "out" ] ]'"#;
    let run =
        scratch.run(&format!("reduce m.json --relation linear -o q.json {properties} {nested}"));
    let report = run.exits(0).json();
    assert_eq!((&report["quotient_states"], &report["is_chain"]), (&json!(4), &json!(false)));
    assert_eq!(
        (&report["comparisons"][0]["agree"], &report["comparisons"][2]["preserved"]),
        (&json!(true), &json!(false))
    );
    let results = |file| {
        scratch.run(&format!("check {file} {properties}")).exits(0).json()["results"].clone()
    };
    assert_eq!(results("q.json"), results("m.json"));
    assert_eq!(scratch.run("info q.json --json").exits(0).json()["states"], 4);
    scratch.run("compare m.json q.json --relation linear").exits(0);
    scratch.run("compare m.json q.json").refuses("linear representation");
    scratch.run(&format!("check q.json {nested}")).refuses("inside another");
    for command in ["convert q.json q.drn", "reduce m.json --relation linear -o q.drn"] {
        scratch.run(command).refuses("negative");
        assert!(!scratch.folder().join("q.drn").exists());
    }
}

/// Copies of a JSON value, each with one number in a string replaced.
fn with_one_fraction_altered(value: &Value) -> Vec<Value> {
    let replaced = |key: Value, inner: &Value| {
        let put = |altered| {
            let mut whole = value.clone();
            match &key {
                Value::String(name) => whole[name] = altered,
                index => whole[index.as_u64().unwrap() as usize] = altered,
            }
            whole
        };
        with_one_fraction_altered(inner).into_iter().map(put).collect::<Vec<_>>()
    };
    match value {
        Value::String(text) if text.ends_with(|c: char| c.is_ascii_digit()) => vec![json!("1/97")],
        Value::Array(items) => {
            items.iter().enumerate().flat_map(|(at, item)| replaced(json!(at), item)).collect()
        }
        Value::Object(fields) => {
            fields.iter().flat_map(|(name, item)| replaced(json!(name), item)).collect()
        }
        _ => Vec::new(),
    }
}

#[test]
fn no_fraction_in_a_certificate_can_be_altered() {
    use markcert::certs::{Certificate, Route, verify};
    let scratch = scratch_with(&[("m.json", square()), ("fork.json", fork("1/3", "2/3"))]);
    scratch.run("reduce fork.json --relation weighted -o q.json").exits(0);
    for command in [
        "reduce m.json --relation linear",
        "reduce fork.json --relation weighted",
        "compare fork.json q.json --relation linear",
    ] {
        scratch.run(&format!("{command} --cert c.json")).exits(0);
        scratch.run("verify c.json --lp").exits(0);
        let altered =
            with_one_fraction_altered(&serde_json::from_str(&scratch.read("c.json")).unwrap());
        assert!(altered.len() > 10);
        for text in altered.iter().map(Value::to_string) {
            let decoded = Certificate::decode(text.as_bytes());
            assert!(!decoded.is_ok_and(|it| verify(&it, Route::Witnesses).is_ok()), "{text}");
        }
    }
}

#[test]
fn bad_matrices_are_bad_input() {
    let scratch = scratch_with(&[("m.json", square())]);
    for (given, cause) in [
        (json!({"V": [["1"], ["1", "0"]]}), "row 1 of V has 2 entries"),
        (json!({"W": []}), "W is empty"),
        (json!({"V": [["1"]], "W": [["1"]]}), "exactly one of V, W and U"),
        (json!({"blocks": [0, 0, 0, 0, 1]}), "exactly one of V, W and U"),
    ] {
        scratch.write("given.json", given.to_string());
        scratch.run("relate m.json --relation linear --given given.json").refuses(cause);
    }
    scratch.run("relate m.json --relation linear").refuses("relates chains");
}

#[test]
fn the_frozen_representation_is_still_read() {
    let form = in_repository("tests/frozen/representation-v1.json");
    let run = markcert(["check", &form, "-p", "P=? [ F \"out\" ]", "--json"]);
    assert_eq!(run.exits(0).json()["results"][0]["exact"], "7/10");
}

fn order(chain: &Arc<Chain>, relation: Relation) -> usize {
    match reduce(chain, relation, &Keep::everything([&**chain])).unwrap().quotient {
        Quotient::Chain(chain) => chain.state_count(),
        Quotient::Linear(form) => form.order(),
        other => panic!("{other:?}"),
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_cases_have_their_smallest_weighted_size_and_linear_order() {
    let cases = std::fs::read_to_string(corpus("cases/relations.jsonl")).unwrap();
    assert!(cases.lines().count() >= 300);
    for line in cases.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let chain = Arc::new(Chain::from_json(case["chain"].to_string().as_bytes()).unwrap());
        assert_eq!(case["weighted"], order(&chain, Relation::Weighted), "{line}");
        assert_eq!(case["linear"], order(&chain, Relation::Linear), "{line}");
    }
}

fn reduce_instance(instance: &Value, relation: &str) -> Value {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut arguments = ["reduce", "--json", "--relation", relation].map(String::from).to_vec();
    arguments.push(corpus(&format!("models/{}", text(&instance["model"]))));
    if instance["constants"] != "" {
        arguments.extend(["-c".into(), text(&instance["constants"])]);
    }
    for keep in instance["keep"].as_array().unwrap() {
        arguments.extend(["--keep".into(), text(keep)]);
    }
    markcert(arguments).exits(0).json()
}

fn instances_with_an_order() -> Vec<Value> {
    let text = std::fs::read_to_string(corpus("models/expected.json")).unwrap();
    let instances: Vec<Value> = serde_json::from_str(&text).unwrap();
    instances.into_iter().filter(|instance| instance["linear"].is_u64()).collect()
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_models_have_their_linear_order() {
    let instances = instances_with_an_order();
    assert!(instances.len() >= 9);
    for instance in instances {
        let report = reduce_instance(&instance, "linear");
        assert_eq!(report["quotient_states"], instance["linear"], "{instance}");
        assert_eq!((&report["verified"], &report["minimal"]), (&json!(true), &json!(true)));
    }
}

/// As the linear paper says in its section 6.3.
#[test]
#[ignore = "needs the corpus"]
fn corpus_cluster_has_no_reduction_beyond_bisimulation() {
    let instance =
        instances_with_an_order().into_iter().find(|it| it["model"] == "cluster.prism").unwrap();
    for relation in ["weighted", "linear"] {
        assert_eq!(
            reduce_instance(&instance, relation)["quotient_states"],
            instance["strong-bisim"]
        );
    }
}
