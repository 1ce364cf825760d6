//! The commands in the README, the guides and the example models work as they are shown.

mod common;

use std::fs;
use std::path::Path;

use common::{Scratch, in_repository, markcert};

/// A folder with the files that the manual's commands name.
fn like_a_checkout() -> Scratch {
    fn copy(from: &Path, to: &Path) {
        fs::create_dir_all(to).unwrap();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            let target = to.join(entry.file_name());
            if entry.path().is_dir() {
                copy(&entry.path(), &target);
            } else {
                fs::copy(entry.path(), target).unwrap();
            }
        }
    }
    let scratch = Scratch::new();
    for folder in ["examples", "tests/zoo"] {
        copy(Path::new(&in_repository(folder)), &scratch.folder().join(folder));
    }
    scratch
}

/// The arguments of each `markcert` command in a page's `sh` blocks.
fn commands(page: &str) -> Vec<String> {
    let text = fs::read_to_string(in_repository(page)).unwrap().replace("\\\n", " ");
    let blocks = text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let arguments = |line: &str| {
        ["markcert ", "cargo run --release -- "]
            .iter()
            .find_map(|start| line.strip_prefix(start))
            .map(String::from)
    };
    blocks.flat_map(str::lines).filter_map(arguments).collect()
}

/// Runs the chosen commands of each page in order. A campaign against a faulty tool ends with findings.
fn run_pages(pages: &[&str], is_chosen: impl Fn(&str) -> bool) {
    for page in pages {
        let scratch = like_a_checkout();
        let chosen: Vec<_> = commands(page).into_iter().filter(|line| is_chosen(line)).collect();
        assert!(!chosen.is_empty(), "{page} shows no such command");
        for line in chosen {
            let python = std::env::var("MARKCERT_PYTHON").unwrap_or_else(|_| "python3".into());
            let run = scratch.run(&line.replace("python3", &python));
            assert_eq!(run.code, i32::from(line.contains("tests/zoo")), "{page}: {line}\n{run:?}");
        }
    }
}

#[test]
fn the_readme_and_the_manual_run() {
    let pages = [
        "README.md",
        "docs/certificates.md",
        "docs/formats.md",
        "docs/generators.md",
        "docs/prism-language.md",
        "docs/reports.md",
        "docs/suites.md",
    ];
    run_pages(&pages, |line| !line.contains("--target") && !line.contains("python3"));
}

#[test]
#[ignore = "needs Python, which comes with Storm"]
fn storm_python_runs_the_guides_which_catch_their_faulty_tools() {
    run_pages(&["docs/testing-a-checker.md", "docs/testing-a-reducer.md"], |line| {
        line.contains("python3")
    });
}

#[test]
fn the_readme_shows_the_real_output() {
    let readme = fs::read_to_string(in_repository("README.md")).unwrap();
    let run = like_a_checkout().run(&commands("README.md")[0]).exits(0);
    for line in run.stdout.lines().filter(|line| !line.starts_with("seconds")) {
        assert!(readme.contains(line), "the README lacks: {line}");
    }
}

#[test]
fn every_help_has_an_example() {
    let mut waiting = vec![Vec::<String>::new()];
    let mut seen = 0;
    while let Some(command) = waiting.pop() {
        let help = markcert(command.iter().map(String::as_str).chain(["--help"])).exits(0).stdout;
        assert!(help.contains("Example"), "{command:?}");
        let listed = help
            .split("Commands:\n")
            .nth(1)
            .unwrap_or("")
            .lines()
            .take_while(|line| !line.is_empty());
        let names = listed
            .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
            .filter(|name| !["", "help"].contains(name));
        waiting.extend(names.map(|name| [command.clone(), vec![name.to_owned()]].concat()));
        seen += 1;
    }
    assert!(seen > 15);
}

#[test]
fn completions_name_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(markcert(["completions", shell]).exits(0).stdout.contains("spectrum"));
    }
}

#[test]
fn every_link_in_the_manual_leads_to_a_file() {
    let folders =
        ["docs", "docs/certificates"].map(|folder| fs::read_dir(in_repository(folder)).unwrap());
    let pages = folders
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .chain([in_repository("README.md").into()]);
    for page in pages.filter(|page| page.extension().is_some_and(|end| end == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        for target in targets.filter(|target| target.contains('.') && !target.contains([':', ' ']))
        {
            assert!(page.parent().unwrap().join(target).exists(), "{page:?} links to {target}");
        }
    }
}
