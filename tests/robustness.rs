//! Hostile input under a memory cap, and runs that end badly.
#![cfg(target_os = "linux")]

mod common;

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use common::{BINARY, Run, Scratch};

const CHAIN: &str = r#"{"format": "markcert-chain", "version": 1, "kind": "ctmc", "states": 2,
 "initial": [[0, "1"]], "labels": {"goal": [1]}, "transitions": [[0, 1, "3"], [1, 0, "1"]]}"#;

/// Runs `markcert` after some shell commands that set limits.
fn limited(scratch: &Scratch, limits: &str, line: &str) -> Run {
    let mut command = Command::new("sh");
    command
        .args(["-c", &format!("{limits}; exec \"$0\" \"$@\""), BINARY])
        .args(shlex::split(line).unwrap());
    Run::of(command.current_dir(scratch.folder()))
}

fn capped(scratch: &Scratch, line: &str) -> Run {
    limited(scratch, "ulimit -v 4194304", line)
}

fn files(scratch: &Scratch) -> Vec<String> {
    let entries = std::fs::read_dir(scratch.folder()).unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn hostile_models_are_refused_for_their_own_fault() {
    let scratch = Scratch::new();
    let drn = |count: &str, weight: &str| {
        format!(
            "@type: CTMC\n@nr_states\n{count}\n@model\nstate 0 !1 init\n action 0\n  0 : {weight}\n"
        )
    };
    let program = |head: &str, guard: &str| {
        format!("ctmc {head} module m x:[0..1]; [] {guard} -> 1:(x'=1); endmodule")
    };
    let brackets = format!("{}true{}", "(".repeat(200_000), ")".repeat(200_000));
    for (name, text, cause) in [
        ("count.json", CHAIN.replace("\"states\": 2", "\"states\": 1000000000000"), "limit"),
        ("count.drn", drn("1000000000000", "1"), "limit"),
        ("count.tra", "# Transitions (CTMC)\n1000000000000 1\n0 0 1\n".into(), "limit"),
        ("exponent.json", CHAIN.replace("\"3\"", "\"1e999999999\""), "exponent"),
        ("exponent.drn", drn("1", "1e999999999"), "exponent"),
        ("exponent.sm", program("const double r = 1e999999999;", "r>0"), "exponent"),
        ("brackets.sm", program("", &brackets), "nest"),
        ("brackets.json", CHAIN.replace("[1]", &"[".repeat(200_000)), "expected"),
        ("cyclic.sm", program("formula f = g; formula g = f;", "f"), "cyclic"),
    ] {
        scratch.write(name, text);
        let run = capped(&scratch, &format!("reduce {name}")).exits(2);
        assert!(
            run.stderr.contains(name) && run.stderr.contains(cause),
            "{name}: {:.300}",
            run.stderr
        );
    }
    scratch.write("chain.json", CHAIN);
    scratch.write("deep.props", format!("P=? [ F {brackets} ]"));
    capped(&scratch, "check chain.json --props deep.props").refuses("nest");
}

#[test]
fn a_huge_length_and_an_endless_archive_are_refused() {
    let scratch = Scratch::new();
    scratch.write(
        "huge.cert",
        [b"\x89markcert\n\x01\x00\x00\x00\x01\xfd".as_slice(), &(1u64 << 40).to_le_bytes()]
            .concat(),
    );
    capped(&scratch, "verify huge.cert").refuses("is cut short");
    let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    member.write_all(&vec![b' '; 1 << 22]).unwrap();
    scratch.write("endless.drn.gz", member.finish().unwrap().repeat(1100));
    capped(&scratch, "info endless.drn.gz").refuses("unpack");
}

#[test]
fn a_time_bound_of_1e15_is_answered() {
    let scratch = Scratch::new();
    scratch.write("chain.json", CHAIN);
    let report = capped(&scratch, "check chain.json -p 'P=? [ F[1e15,1e15] \"goal\" ]' --json")
        .exits(0)
        .json();
    let [lower, upper] = ["lower", "upper"].map(|end| report["results"][0][end].as_f64().unwrap());
    assert!(lower <= 0.75 && 0.75 <= upper && upper - lower < 1e-6, "{report}");
}

#[test]
fn running_out_of_memory_is_a_refusal() {
    let scratch = Scratch::new();
    let run = limited(
        &scratch,
        "ulimit -v 500000",
        "generate --family long-path --states 30000000 --seed 1 -o big.drn",
    );
    run.refuses("more memory");
    assert_eq!(files(&scratch), [""; 0]);
}

#[test]
fn a_full_disk_leaves_the_old_file() {
    let scratch = Scratch::new();
    scratch.write("out.drn", "old");
    let line = "generate --family long-path --states 5000 --seed 1 -o";
    limited(&scratch, "trap '' XFSZ; ulimit -f 8", &format!("{line} out.drn"))
        .refuses("out.drn: cannot write");
    assert_eq!(
        (files(&scratch), scratch.read("out.drn")),
        (vec!["out.drn".to_owned()], "old".to_owned())
    );
    limited(&scratch, "exec >/dev/full", "generate --list")
        .refuses("cannot write to standard output");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let scratch = Scratch::new();
    scratch.write("chain.json", CHAIN);
    for line in
        ["reduce chain.json -o small.drn", "convert chain.json - --format drn", "completions bash"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::of(
            Command::new(BINARY).args(line.split(' ')).current_dir(scratch.folder()).stdout(writer),
        )
        .exits(0);
        assert_eq!(run.stderr, "");
    }
    scratch.run("info small.drn").exits(0);
}

#[test]
fn ctrl_c_leaves_no_half_written_file() {
    let scratch = Scratch::new();
    let arguments = "generate --family long-path --states 1000000 --seed 1 -o big.json".split(' ');
    let mut child = Command::new(BINARY)
        .args(arguments)
        .current_dir(scratch.folder())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while files(&scratch).is_empty() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    let _ = rustix::process::kill_process(
        rustix::process::Pid::from_child(&child),
        rustix::process::Signal::INT,
    );
    let code = child.wait().unwrap().code();
    // On a busy machine the signal may come too late, and then the file is whole.
    if files(&scratch) == ["big.json"] {
        scratch.run("info big.json").exits(0);
    } else {
        assert_eq!((code, files(&scratch)), (Some(130), Vec::new()));
    }
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let scratch = Scratch::new();
    scratch.write("m.json", CHAIN);
    scratch.write("q.props", "S=? [ \"goal\" ]");
    for (line, cause) in [
        ("reduce m.json --props q.props --cert q.props", "named twice"),
        ("relate m.json --props q.props --cert q.props", "named twice"),
        ("compare m.json m.json --props q.props --cert q.props", "named twice"),
        ("generate -o g.json --cert ./g.json", "named twice"),
        ("reduce m.json -o u.tra --cert u.lab", "belongs to a .tra model"),
        ("report . -o m.json", "the page is HTML"),
    ] {
        scratch.run(line).refuses(cause);
    }
    let rewards = "rewards \"r\" true : 1; endrewards rewards \"s\" true : 2; endrewards";
    scratch.write("two.pm", format!("dtmc module m x:bool; [] true -> true; endmodule {rewards}"));
    scratch.run("convert two.pm q.tra").exits(0);
    scratch.run("convert m.json q1.tra").refuses("belong to q.tra");

    scratch.write("log", "earlier\n");
    limited(&scratch, "exec >>log", "convert m.json /dev/stdout --format drn").exits(0);
    assert!(scratch.read("log").starts_with("earlier\n") && scratch.read("log").contains("@model"));
}

#[test]
fn small_inputs_that_ask_for_endless_work_are_answered_or_refused() {
    let scratch = Scratch::new();
    scratch.write("m.json", CHAIN);
    let nested = |wrap: &str, core: &str| {
        (0..28).fold(core.to_owned(), |inner, _| wrap.replace('#', &inner))
    };
    scratch.write("w.props", nested("P>0.3 [ # W \"goal\" ]", "\"goal\""));
    capped(&scratch, "check m.json --props w.props --cert w.json").exits(0);
    scratch.write("d.props", nested("DS>0.5 [ # ]", "(P=? [ F \"goal\" ]/0 > 1)"));
    capped(&scratch, "check m.json --props d.props").exits(3);
    scratch.write("n.props", format!("\"{}\": true", "n".repeat(70_000)));
    capped(&scratch, "check m.json --props n.props").exits(0);

    let coin = |at| {
        format!(
            "module m{at} x{at}:bool; [go] true -> 0.5:(x{at}'=true) + 0.5:(x{at}'=false); endmodule "
        )
    };
    scratch.write("coins.pm", format!("dtmc {}", (0..26).map(coin).collect::<String>()));
    capped(&scratch, "info coins.pm --max-states 1000").refuses("successors of one state");
    capped(&scratch, "info coins.pm --type ctmc").refuses("the file says dtmc");
    scratch.write("coin.pm", format!("dtmc {}", coin(0)));
    capped(&scratch, "check coin.pm -p 'P<1 [ (F<=1000000000 x0) & (F x0) ]'").exits(3);
}
