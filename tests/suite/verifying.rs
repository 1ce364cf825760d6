//! `suite verify` names each change, also where the checksums were forged to match.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::common::{Scratch, in_repository};
use crate::{coin_suite, manifest};

const CASE: &str = "s/0000-coin";

fn edit_manifest(scratch: &Scratch, edit: impl FnOnce(&mut Value)) {
    let mut listed = manifest(scratch, "s");
    edit(&mut listed);
    scratch.write("s/manifest.json", listed.to_string());
}

/// Replaces a file of the first case, and its checksum too.
fn forge(scratch: &Scratch, file: &str, content: impl AsRef<[u8]>) {
    let name = manifest(scratch, "s")["cases"][0]["name"].as_str().unwrap().to_owned();
    scratch.write(&format!("s/{name}/{file}"), &content);
    let sum = format!("{:x}", Sha256::digest(&content));
    edit_manifest(scratch, |listed| listed["cases"][0]["files"][file] = sum.into());
}

fn replaced(scratch: &Scratch, file: &str, old: &str, new: &str) -> String {
    let text = scratch.read(&format!("{CASE}/{file}"));
    assert!(text.contains(old), "no {old} in {text}");
    text.replacen(old, new, 1)
}

#[track_caller]
fn assert_names(scratch: &Scratch, file: &str, problem: &str) {
    let verdict = scratch.run("suite verify s --json").exits(1).json();
    assert_eq!(verdict["failed"], 1, "{verdict}");
    let is_it = |found: &Value| {
        found["file"] == file && found["problem"].as_str().unwrap().contains(problem)
    };
    assert!(verdict["problems"].as_array().unwrap().iter().any(is_it), "{verdict}");
}

#[test]
fn any_file_that_is_touched_or_missing_is_named() {
    let scratch = coin_suite(2);
    for file in manifest(&scratch, "s")["cases"][0]["files"].as_object().unwrap().keys() {
        let path = scratch.path(&format!("{CASE}/{file}"));
        let bytes = std::fs::read(&path).unwrap();
        std::fs::write(&path, &bytes[..bytes.len() / 2]).unwrap();
        assert_names(&scratch, file, "checksum");
        std::fs::remove_file(&path).unwrap();
        assert_names(&scratch, file, "missing");
        std::fs::write(&path, bytes).unwrap();
    }
    scratch.run("suite verify s").exits(0);
}

#[test]
fn a_weight_changed_by_1e_30_is_found_in_every_format() {
    for (file, problem) in [
        ("model.drn", "the transition from state"),
        ("model.tra", "the transition from state"),
        ("model.umb", "the transition from state"),
        ("model.prism", "not bisimilar"),
    ] {
        let scratch = Scratch::new();
        scratch.run("suite make s --family exit-rates --states 12 --count 1").exits(0);
        scratch.run("convert s/0000-exit-rates/model.drn m.json").exits(0);
        let mut model: Value = serde_json::from_str(&scratch.read("m.json")).unwrap();
        let start = model["initial"][0][0].clone();
        model["transitions"].as_array_mut().unwrap().push(json!([start, 0, "1e-30"]));
        scratch.write("m.json", model.to_string());
        scratch.run(&format!("convert m.json {file}")).exits(0);
        forge(&scratch, file, std::fs::read(scratch.path(file)).unwrap());
        assert_names(&scratch, file, problem);
    }
}

#[test]
fn a_changed_label_is_found() {
    let scratch = coin_suite(1);
    forge(&scratch, "model.drn", replaced(&scratch, "model.drn", " goal", ""));
    assert_names(&scratch, "model.drn", "label \"goal\" holds in other states");
    forge(&scratch, "model.lab", replaced(&scratch, "model.lab", ": 1", ":"));
    assert_names(&scratch, "model.tra", "label \"goal\" holds in other states");
}

#[test]
fn a_changed_value_is_found_wherever_it_stands() {
    let scratch = coin_suite(1);
    let file = "model.prism.props";
    forge(&scratch, file, replaced(&scratch, file, "RESULT: 1/4", "RESULT: 1/2"));
    assert_names(&scratch, file, "line 4 is \"// RESULT: 1/2\"");
    forge(&scratch, file, replaced(&scratch, file, "exactly 1/4", "exactly 1/2"));
    let half = json!({"lower": 0.5, "upper": 0.5, "exact": "1/2"});
    edit_manifest(&scratch, |listed| listed["cases"][0]["properties"][0]["value"] = half);
    assert_names(&scratch, "manifest", "values.cert.json proves");
    let file = "values.cert.json";
    forge(&scratch, file, scratch.read(&format!("{CASE}/{file}")).replace("\"1/4\"", "\"1/2\""));
    assert_names(&scratch, file, "rejected");
}

#[test]
fn a_changed_property_or_size_is_found() {
    for (pointer, new, file, problem) in [
        (
            "/properties/0/property",
            json!("P=? [ X \"goal\" ]"),
            "values.cert.json",
            "not about the properties",
        ),
        ("/properties", json!([]), "values.cert.json", "not about the properties"),
        ("/quotient_states", json!(2), "manifest", "proves 3 states"),
        ("/states", json!(13), "manifest", "the certified chain is a dtmc of 12 states"),
        (
            "/relation",
            json!("weak-bisim"),
            "quotient.cert.json",
            "not about the weak-bisim quotient",
        ),
        ("/relation", json!("strong-sim"), "manifest", "no certificate for the preorder"),
        ("/files", json!({}), "manifest", "lists no certificate"),
    ] {
        let scratch = coin_suite(1);
        edit_manifest(&scratch, |listed| *listed["cases"][0].pointer_mut(pointer).unwrap() = new);
        assert_names(&scratch, file, problem);
    }
}

#[test]
fn a_true_certificate_about_something_else_is_found() {
    let scratch = coin_suite(2);
    let file = "quotient.cert.json";
    forge(&scratch, file, scratch.read(&format!("s/0001-coin/{file}")));
    assert_names(&scratch, file, "is about another chain");
    forge(&scratch, file, scratch.read(&format!("{CASE}/values.cert.json")));
    assert_names(&scratch, file, "is not about the strong-bisim quotient");
}

#[test]
fn a_dropped_case_is_found() {
    let scratch = coin_suite(2);
    edit_manifest(&scratch, |listed| drop(listed["cases"].as_array_mut().unwrap().pop()));
    assert_names(&scratch, "manifest.json", "does not list exactly the cases");
}

#[test]
fn refuses_what_is_no_suite_of_this_release() {
    let scratch = coin_suite(1);
    scratch.run("suite verify nowhere").refuses("no manifest.json");
    edit_manifest(&scratch, |listed| listed["cases"][0]["name"] = "../outside".into());
    scratch.run("suite run s").refuses("not a plain file name");
    edit_manifest(&scratch, |listed| listed["version"] = 2.into());
    scratch.run("suite verify s").refuses("reads version 1, not 2");
}

#[test]
fn the_frozen_suite_still_verifies_and_its_run_is_still_a_baseline() {
    let (scratch, suite) = (Scratch::new(), in_repository("tests/frozen/suite"));
    scratch.run(&format!("suite verify '{suite}'")).exits(0);
    let run = format!("suite run '{suite}' --checker 'echo 0.5' --out out --json");
    let known = scratch.run(&format!("{run} --baseline '{suite}/run.jsonl'")).exits(0).json();
    assert_eq!([&known["failed"], &known["new_failures"]], [1, 0]);
}

#[test]
fn a_name_cannot_smuggle_another_property_into_the_files() {
    let scratch = coin_suite(1);
    let mut manifest = manifest(&scratch, "s");
    manifest["cases"][0]["properties"][0]["name"] = r#"p": P=? [ G !"goal" ]; //"#.into();
    scratch.write("s/manifest.json", manifest.to_string());
    let run = scratch.run("suite verify s");
    assert!(run.code != 0 && (run.stdout + &run.stderr).contains("is no name for a property"));
}
