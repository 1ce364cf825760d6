//! Foreign files give the chain that their writers meant.

use std::fs::File;
use std::process::Command;

use markcert::certs::{Kind, StateId};
use serde_json::json;

use super::common::{BINARY, Run};
use super::*;

type Change<'a> = &'a dyn Fn(&str) -> Vec<u8>;

fn all_spellings() -> [Vec<(&'static str, &'static str)>; 4] {
    [vec![("m.drn", QUEUE_DRN)], QUEUE_PRISM.into(), QUEUE_STORM.into(), QUEUE_MRMC.into()]
}

fn first_row(model: &Model) -> Vec<String> {
    model.chain.row(StateId(0)).map(|step| model.chain.weight(step.weight).to_string()).collect()
}

#[test]
fn every_format_gives_the_same_chain() {
    for files in all_spellings() {
        let model = read_files(&files);
        assert_eq!(model.chain, queue(), "{files:?}");
        assert!(model.warnings.iter().any(|warning| warning.contains("read 2 printed numbers")));
    }
    let combined = QUEUE_PRISM.map(|(_, text)| text).join("\n");
    assert_eq!(read_files(&[("m.pexp", &combined)]).chain, queue());
    let mut rows = QUEUE_PRISM;
    rows[0].1 = "3 4\n0 0.06666666666666667:1\n1 2:0 0.5:2\n2 2:1\n";
    assert_eq!(read_files(&rows).chain, queue());
}

#[test]
fn the_way_a_file_was_saved_does_not_matter() {
    let keywords = |text: &str| {
        let words = ["state ", "action ", "@type", "@model", "ctmc", "Transitions", "Labels"];
        words.iter().fold(text.to_owned(), |text, word| text.replace(word, &word.to_uppercase()))
    };
    let changes: [Change; 10] = [
        &|text| format!("\u{feff}{text}").into(),
        &|text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace(' ', "\t").into(),
        &|text| format!("\n{}", text.replace('\n', "  \n\n  ")).into(),
        &|text| text.replace(" : ", ": ").into(),
        &|text| text.replace(" : ", ":").replace(": ", " : ").into(),
        &|text| text.to_lowercase().into(),
        &|text| keywords(text).into(),
        &|text| text.trim_end().into(),
    ];
    for files in all_spellings() {
        for (number, change) in changes.iter().enumerate() {
            let scratch = Scratch::new();
            let paths: Vec<_> =
                files.iter().map(|(name, text)| scratch.write(name, change(text))).collect();
            assert_eq!(read(&paths[0]).chain, queue(), "change {number} of {files:?}");
        }
    }
}

#[test]
fn a_large_file_reads_like_a_small_one() {
    let count = 40_000;
    let rows =
        (0..count).map(|s| format!("state {s} !2 init\n\taction 0\n\t\t{} : 2\n", (s + 1) % count));
    let text = format!("@type: CTMC\n@nr_states\n{count}\n@model\n{}", rows.collect::<String>());
    let plain = read_files(&[("m.drn", &text)]).chain;
    assert_eq!(plain.transition_count(), count);
    assert_eq!(read_files(&[("m.drn", &format!("\u{feff}{text}"))]).chain, plain);
    assert_eq!(read_files(&[("m.drn", &format!("{text}\x1a"))]).chain, plain);
    let rewarded = text.replace("@nr_states", "@reward_models\nstate time\n@nr_states");
    assert_eq!(read_files(&[("m.drn", &rewarded)]).chain.rewards().len(), 2);
    let broken = text.replace("\t\t39000 : 2", "\t\t39000 : x");
    let error = try_files(&[("m.drn", &broken)], &ReadOptions::default()).unwrap_err();
    assert_eq!(error.line(), Some(4 + 3 * 39_000));
}

#[test]
fn state_files_supply_variables() {
    let mut model = read_files(&QUEUE_PRISM);
    assert_eq!(model.describe_state(StateId(1)), "(n=1, on=true)");
    let name = model.define_label("on & n<2").unwrap();
    assert_eq!(model.chain.label(&name).unwrap(), [StateId(1)]);
}

#[test]
fn printed_floats_are_recovered_unless_literal_or_declared_exact() {
    let row = "1 : 0.03703703704\n2 : 0.962962963";
    assert_eq!(first_row(&read_files(&[("m", &drn_with_row("double", row))])), ["1/27", "26/27"]);

    let mut options = ReadOptions::default();
    options.literal = true;
    let model = try_files(&[("m", &drn_with_row("double", row))], &options).unwrap();
    assert_eq!(first_row(&model), ["925925926/25000000001", "24074074075/25000000001"]);
    assert_eq!(
        model.warnings,
        ["rescaled 1 row that missed a sum of 1 by rounding, first that of state 0"]
    );

    let model =
        read_files(&[("m", &drn_with_row("rational", "1 : 0.3333333333\n2 : 0.6666666667"))]);
    assert_eq!(first_row(&model), ["3333333333/10000000000", "6666666667/10000000000"]);
    assert!(model.warnings.is_empty());
}

#[test]
fn a_row_that_sums_to_one_only_as_printed_stays_as_printed() {
    let row = "0 : 0.3333333333\n1 : 0.5\n2 : 0.1666666666\n2 : 0.0000000001";
    let model = read_files(&[("m", &drn_with_row("double", row))]);
    assert_eq!(first_row(&model), ["3333333333/10000000000", "1/2", "1666666667/10000000000"]);
}

#[test]
fn six_digits_are_rescaled_and_an_fps_keeps_its_short_rows() {
    let text = drn_with_row("double", "0 : 0.333333\n1 : 0.333333\n2 : 0.333333");
    assert_eq!(first_row(&read_files(&[("m", &text)])), ["1/3"; 3]);
    let mut options = ReadOptions::default();
    options.kind = Some(Kind::Fps);
    assert_eq!(first_row(&try_files(&[("m", &text)], &options).unwrap()), ["333333/1000000"; 3]);
}

#[test]
fn a_parametric_file_without_parameters_is_exact() {
    let text =
        drn_with_row("parametric\n@parameters\n\n@placeholders\n$0 : (1)/(3)", "1 : $0\n2 : (2/3)");
    assert_eq!(first_row(&read_files(&[("m", &text)])), ["1/3", "2/3"]);
}

#[test]
fn an_unnamed_reward_keeps_its_place() {
    for (line, names) in [(" b ", ["", "b"]), ("a  ", ["a", ""])] {
        let text = format!(
            "@type: DTMC\n@reward_models\n{line}\n@nr_states\n1\n@model\nstate 0 [1, 2]\n0 : 1\n"
        );
        let chain = read_files(&[("m", &text)]).chain;
        assert_eq!(chain.rewards().iter().map(|reward| &reward.name).collect::<Vec<_>>(), names);
    }
}

#[test]
fn a_missing_type_is_inferred_aloud_or_asked_for() {
    for (value, kind) in [("1", Kind::Dtmc), ("3", Kind::Ctmc)] {
        let model = read_files(&[("m.tra", &format!("2 1\n0 1 {value}\n"))]);
        assert_eq!(model.chain.kind(), kind);
        assert!(
            model.warnings.iter().any(|warning| warning.contains(&format!("read as a {kind}")))
        );
    }
    let scratch = Scratch::new();
    scratch.write("m.tra", "2 1\n- 1 -\n0 1 0.5\n");
    scratch.run("info m.tra").refuses("--type ctmc");
    let written = scratch.run("convert m.tra - --type ctmc").exits(0).json();
    assert_eq!((&written["kind"], &written["initial"]), (&json!("ctmc"), &json!([[1, "1"]])));
}

#[test]
fn rewards_of_parallel_transitions_are_averaged_by_weight() {
    let transitions = ("m.tra", "# Transitions (CTMC)\n2 2\n0 1 1 a\n0 1 3 b\n");
    for (rewards, mean, warns) in [("2 2\n0 1 1\n0 1 5\n", "4", false), ("2 1\n0 1 5\n", "5", true)]
    {
        let model = read_files(&[transitions, ("m.trew", rewards)]);
        assert_eq!(model.chain.rewards()[0].transition.get(StateId(0)).to_string(), mean);
        assert_eq!(model.warnings.iter().any(|warning| warning.contains("all earn it")), warns);
    }
}

#[test]
fn info_reads_standard_input_and_counts_pairs_of_states() {
    let scratch = Scratch::new();
    let text =
        "# Transitions (CTMC)\n2 2\n0 1 1 a\n0 1 3 b\n# Labels\n0=\"init\" 1=\"up\"\n0: 0 1\n";
    let input = File::open(scratch.write("m", text)).unwrap();
    let run = Run::of(Command::new(BINARY).args(["info", "-", "--json"]).stdin(input)).exits(0);
    let expected = json!({
        "kind": "ctmc", "states": 2, "transitions": 1, "initial_states": 1,
        "labels": {"up": 1}, "rewards": [], "actions": ["a", "b"],
    });
    assert_eq!(run.json(), expected);
}
