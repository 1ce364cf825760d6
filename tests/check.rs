//! `markcert check`, as a user runs it.

mod common;

use common::{Scratch, corpus, markcert};
use markcert::certs::{Rational, parse_rational};
use serde_json::{Value, json};

const FORK: &str = r#"{"format": "markcert-chain", "version": 1, "kind": "ctmc", "states": 3,
    "initial": [[0, "1"]], "labels": {"goal": [1]}, "transitions": [[0, 1, "1"], [0, 2, "2"]]}"#;

fn with_fork() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("fork.json", FORK);
    scratch
}

fn bounds(value: &Value) -> (f64, f64) {
    (value["lower"].as_f64().unwrap(), value["upper"].as_f64().unwrap())
}

/// Asserts that the enclosure is as narrow as the default, and within `slack` of `expected`.
#[track_caller]
fn assert_near(value: &Value, expected: f64, slack: f64) {
    let (lower, upper) = bounds(value);
    assert!(upper - lower <= 1e-6 * lower, "{value}");
    assert!(
        lower <= expected * (1.0 + slack) && expected * (1.0 - slack) <= upper,
        "{value} is not {expected}"
    );
}

#[test]
fn json_has_values_verdicts_and_states() {
    let scratch = with_fork();
    scratch.write(
        "fork.props",
        "const double t;\n\"soon\": P=? [ F<=t \"goal\" ];\nT=? [ F \"goal\" ]",
    );
    let line = r#"check fork.json --props fork.props -c t=0.5 -p 'P>=1/3 [ F "goal" ]' --all-states --json"#;
    let report = scratch.run(line).exits(0).json();
    let [soon, time, verdict] = &report["results"].as_array().unwrap()[..] else {
        panic!("{report}")
    };
    assert_eq!(
        (&soon["name"], &soon["property"]),
        (&json!("soon"), &json!("P=? [ F<=t \"goal\" ]"))
    );
    assert_near(soon, (1.0 - (-1.5f64).exp()) / 3.0, 1e-15);
    assert_eq!(soon["states"][1], json!({"lower": 1.0, "upper": 1.0, "exact": "1"}));
    assert_eq!(time["states"][0], json!({"lower": "inf", "upper": "inf"}));
    assert_eq!(verdict["holds"], true);
    assert_eq!(verdict["states"], json!([{"holds": true}, {"holds": true}, {"holds": false}]));
    assert!(report["seconds"]["read"].is_number() && report["seconds"]["check"].is_number());
}

#[test]
fn people_get_the_digits_that_are_known() {
    let scratch = with_fork();
    for (options, shown) in
        [("", "0.333333"), ("--precision 1e-10", "0.3333333333"), ("--exact", "1/3 (0.333333)")]
    {
        let run = scratch.run(&format!(r#"check fork.json -p 'S=? ["goal"]' {options}"#)).exits(0);
        assert_eq!(run.stdout, format!("S=? [\"goal\"]  {shown}\n"));
    }
}

#[test]
fn what_falls_short_is_said() {
    let scratch = with_fork();
    let unknown = scratch.run(r#"check fork.json -p 'P>=1/3 [ F>=1 "goal" ]' --json"#).exits(3);
    assert_eq!(unknown.json()["results"][0]["holds"], Value::Null);
    for (option, warning) in
        [("--precision 1e-30", "was not reached"), ("--exact", "real-time bound")]
    {
        let run =
            scratch.run(&format!(r#"check fork.json -p 'P=? [ F<=1 "goal" ]' {option}"#)).exits(0);
        assert!(run.stderr.contains(warning), "{}", run.stderr);
    }
    scratch.run(r#"check fork.json -p 'P>0.5 [ F "goal" ]'"#).exits(0);
}

#[test]
fn bad_usage_is_refused() {
    let scratch = with_fork();
    scratch.run("check fork.json").refuses("no property");
    scratch.run("check fork.json -p '// nothing'").refuses("hold no property");
    scratch.run("check fork.json -p true --precision 0").refuses("above 0");
    scratch.run("check fork.json -p true --initial 7:1").refuses("7");
    scratch.run(r#"check fork.json -p 'P=? [ F "gaol" ]'"#).refuses("goal");
    scratch.run(r#"check fork.json -p 'P=? [ F<=T "goal" ]'"#).refuses("`T`");
}

#[test]
fn a_certificate_of_the_values_is_accepted() {
    let scratch = with_fork();
    scratch
        .run(r#"check fork.json -p 'P=? [ F "goal" ]; P>0.2 [ F<=1 "goal" ]' --cert values.json"#)
        .exits(0);
    scratch.run("verify values.json --model fork.json").exits(0);
    scratch.run("check fork.json -p true --cert fork.json").refuses("overwritten");
}

/// Haddad and Monmege's chain, on which iteration looks finished long before it is.
#[test]
fn a_chain_that_needs_1e30_steps() {
    let scratch = Scratch::new();
    scratch.write(
        "slow.pm",
        "dtmc module slow x : [0..200] init 100;
            [] x=100 -> 0.7:(x'=99) + 0.3:(x'=101);
            [] x>0 & x<100 -> 0.5:(x'=x-1) + 0.5:(x'=100);
            [] x>100 & x<200 -> 0.5:(x'=x+1) + 0.5:(x'=100);
        endmodule",
    );
    let line = "check slow.pm -p 'P=? [ F x=0 ]; T=? [ F x=0 | x=200 ]' --json";
    let results = &scratch.run(line).exits(0).json()["results"];
    assert_near(&results[0], 0.7, 1e-15);
    assert_near(&results[1], 1.5 * 2f64.powi(100), 1e-15);
    let results = &scratch.run(&format!("{line} --exact")).exits(0).json()["results"];
    assert_eq!(
        (&results[0]["exact"], &results[1]["exact"]),
        (&json!("7/10"), &json!(((3u128 << 99) - 2).to_string()))
    );
}

#[test]
fn a_rounded_steady_state_widens_the_results() {
    // The fractions of this queue's steady state have thousands of digits.
    let scratch = Scratch::new();
    scratch.write(
        "queue.sm",
        "ctmc module queue x : [0..600];
            [] x<600 -> 1.000000007:(x'=x+1);
            [] x>0 -> 1.100000009:(x'=x-1);
        endmodule",
    );
    let report = scratch.run("check queue.sm --initial steady -p 'DS=? [ x=0 ]' --json");
    let value = &report.exits(0).json()["results"][0];
    let expected = Rational::ONE - parse_rational("1.000000007/1.100000009").unwrap();
    assert_near(value, expected.to_f64().value(), 1e-15);
    assert!(value.get("exact").is_none());
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_values_are_met() {
    let instances: Vec<Value> =
        serde_json::from_str(&std::fs::read_to_string(corpus("models/expected.json")).unwrap())
            .unwrap();
    let mut met = 0;
    for instance in instances.iter().filter(|instance| instance["values"].is_object()) {
        let text = |key: &str| instance[key].as_str().unwrap();
        let [model, properties] =
            ["model", "properties"].map(|key| corpus(&format!("models/{}", text(key))));
        let constants = format!("{},{}", text("constants"), text("property_constants"));
        let report =
            markcert(["check", &model, "--props", &properties, "-c", &constants, "--json"])
                .exits(0)
                .json();
        for (name, expected) in instance["values"].as_object().unwrap() {
            let found = report["results"]
                .as_array()
                .unwrap()
                .iter()
                .find(|result| result["name"] == **name)
                .unwrap();
            match expected.as_f64() {
                // Published exact results have all the digits of a double. The others come from a tool.
                Some(number) => assert_near(
                    found,
                    number,
                    if expected.to_string().len() > 15 { 1e-15 } else { 1e-6 },
                ),
                None => assert_eq!(found["holds"], *expected),
            }
            met += 1;
        }
    }
    assert!(met > 50);
}

/// Table 1 of Buchholz, Kriege and Scheftelowitsch: states 0 to 3, and the initial distribution.
#[test]
#[ignore = "needs the corpus"]
fn corpus_table_of_the_queue_is_reproduced() {
    let paper = std::fs::read_to_string(corpus("papers/linear-equivalence.txt")).unwrap();
    let rows =
        paper.lines().map(|line| line.split('\t').map(str::parse).collect::<Result<Vec<f64>, _>>());
    let rows: Vec<_> = rows.filter_map(Result::ok).filter(|row| row.len() == 6).collect();
    assert_eq!(rows.len(), 6);
    for row in rows {
        let property = format!("P=? [ !\"empty\" U<={} \"full\" ]", row[0]);
        let report = markcert([
            "check",
            &corpus("cases/table1.json"),
            "-p",
            &property,
            "--all-states",
            "--json",
        ])
        .exits(0)
        .json();
        let result = &report["results"][0];
        (0..4).for_each(|state| assert_near(&result["states"][state], row[1 + state], 1e-3));
        assert_near(result, row[5], 1e-3);
    }
}

#[test]
fn a_certificate_that_proves_less_than_was_printed_says_so() {
    let scratch = with_fork();
    let run = |time| {
        scratch
            .run(&format!(
                "check fork.json --cert c.json -p 'P=? [ G<={time} P>0 [ X \"goal\" ] ]'"
            ))
            .exits(0)
    };
    assert!(run(20).stderr.contains("the certificate proves only"));
    assert_eq!(run(1).stderr, "");
}

#[test]
fn a_tiny_value_in_a_late_interval_keeps_its_digits() {
    let run =
        with_fork().run(r#"check fork.json --json -p 'P=? [ P>0 [ X "goal" ] U[40,41] "goal" ]'"#);
    let expected = (-120f64).exp() * -(-3f64).exp_m1() / 3.0;
    assert_near(&run.exits(0).json()["results"][0], expected, 1e-12);
}
