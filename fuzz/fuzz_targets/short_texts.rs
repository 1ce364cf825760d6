//! Other tools' answers, `--initial`, `--keep`, `--shard` and modes.
#![no_main]

use markcert_fuzz_targets::example;

libfuzzer_sys::fuzz_target!(|text: &str| markcert::fuzz_hooks::short_texts(example(), text));
