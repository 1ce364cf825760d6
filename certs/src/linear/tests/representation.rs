use serde_json::json;

use super::*;
use crate::ChainError;

fn read(key: &str, value: serde_json::Value) -> Result<Representation, String> {
    let mut stored = json!({
        "format": "markcert-linear", "version": 1, "kind": "dtmc", "order": 2,
        "initial": [[0, "3/2"], [1, "-1/2"]], "labels": {"a": [1, 0, 1]},
        "matrices": [{"action": "go", "entries": [[0, 1, "1/2"]]}]
    });
    stored[key] = value;
    serde_json::from_str(&stored.to_string()).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_refused(key: &str, value: serde_json::Value, cause: RepresentationError) {
    let message = read(key, value).unwrap_err();
    assert!(message.starts_with(&cause.to_string()), "{message}");
}

#[test]
fn format_and_version_are_ours() {
    let format =
        |format: &str, version| RepresentationError::Format { format: format.into(), version };
    assert_refused("format", json!("markcert-chain"), format("markcert-chain", 1));
    assert_refused("version", json!(2), format("markcert-linear", 2));
    assert_eq!(read("version", json!(1)).unwrap().labels()["a"], [StateId(0), StateId(1)]);
}

#[test]
fn every_coordinate_is_below_the_order() {
    for (key, value) in [
        ("initial", json!([[2, "1"]])),
        ("labels", json!({"a": [2]})),
        ("rewards", json!([{"name": "r", "state": [[2, "1"]]}])),
        ("rewards", json!([{"name": "r", "transition": [[2, "1"]]}])),
        ("matrices", json!([{"action": "", "entries": [[2, 0, "1"]]}])),
        ("matrices", json!([{"action": "", "entries": [[0, 2, "1"]]}])),
    ] {
        assert_refused(
            key,
            value,
            RepresentationError::NoSuchCoordinate { coordinate: StateId(2), order: 2 },
        );
    }
}

#[test]
fn the_order_is_in_proportion_to_the_file() {
    assert_eq!(read("order", json!(1006)).unwrap().order(), 1006);
    assert_refused("order", json!(1007), RepresentationError::Unmentioned { order: 1007 });
}

#[test]
fn the_initial_vector_sums_to_one_and_rewards_have_their_own_names() {
    assert_refused(
        "initial",
        json!([[0, "2"]]),
        RepresentationError::InitialSum { sum: number("2") },
    );
    let twice = json!([{"name": "r"}, {"name": "r"}]);
    assert_refused("rewards", twice, RepresentationError::RepeatedReward { name: "r".into() });
}

#[test]
fn a_label_is_given_once() {
    let text = serde_json::to_string(&read("labels", json!({"a": [], "b": []})).unwrap()).unwrap();
    let error =
        serde_json::from_str::<Representation>(&text.replace("\"b\"", "\"a\"")).unwrap_err();
    assert!(error.to_string().starts_with("label \"a\" is given twice"));
}

#[test]
fn it_is_a_chain_if_nothing_is_negative() {
    let negative = ChainError::NegativeInitial { state: StateId(1), mass: number("-1/2") };
    assert_eq!(read("version", json!(1)).unwrap().to_chain(), Err(negative));
    let expected = chain(Kind::Fps, 2, &[("a", &[0, 1])], &[(0, 1, "1/2 go")]);
    assert_eq!(read("initial", json!([[0, "1"]])).unwrap().to_chain(), Ok(expected));
    let full = form(Kind::Dtmc, 2, &[(0, "1")], &[], &[(0, 1, "1")]);
    assert_eq!(full.to_chain().unwrap().kind(), Kind::Dtmc);
}

#[test]
fn rewards_of_different_names_are_all_kept() {
    let form = read("rewards", json!([{"name": "r"}, {"name": "s"}])).unwrap();
    assert_eq!(form.rewards().iter().map(|reward| &*reward.name).collect::<Vec<_>>(), ["r", "s"]);
}
