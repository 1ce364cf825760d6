//! The property parser, with the expressions, programs and automata inside a property.
#![no_main]

use std::sync::LazyLock;

use markcert::formats::{ReadOptions, read_model};
use markcert::logic;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|text: &str| {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/repair.sm");
    let mut model = read_model(example.as_ref(), &ReadOptions::default()).unwrap();
    if text.starts_with('{') {
        let path = FOLDER.path().join("automaton.json");
        std::fs::write(&path, text).unwrap();
        let _ = logic::parse("input", &format!("P=? [ dta({path:?}) ]"), &mut [&mut model]);
    } else if !text.to_lowercase().contains("dta") {
        // A mutated file name could be any file of this machine, so automata come in only above.
        for property in logic::parse("input", text, &mut [&mut model]).unwrap_or_default() {
            drop(property.to_string());
        }
    }
});
