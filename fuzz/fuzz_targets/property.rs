//! The property parser, with the expressions, programs and automata inside a property.
#![no_main]

use markcert::logic;
use markcert_fuzz_targets::{example, folder};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut model = example();
    if text.starts_with('{') {
        let path = folder().join("automaton.json");
        std::fs::write(&path, text).unwrap();
        let _ = logic::parse("input", &format!("P=? [ dta({path:?}) ]"), &mut [&mut model]);
    } else if !text.to_lowercase().contains("dta") {
        // A mutated file name could be any file of this machine, so automata come in only above.
        for property in logic::parse("input", text, &mut [&mut model]).unwrap_or_default() {
            drop(property.to_string());
        }
    }
});
