//! Every model reader, since the format is found from the content.
#![no_main]

use std::sync::LazyLock;

use markcert::formats::{ReadOptions, read_model};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // What follows a line of `%%` is the `.lab` beside an explicit model.
    let parts = bytes.windows(4).position(|window| window == b"\n%%\n");
    let (model, labels) = parts.map_or((bytes, &[][..]), |at| (&bytes[..=at], &bytes[at + 4..]));
    let path = FOLDER.path().join(if parts.is_some() { "with-labels.tra" } else { "model" });
    std::fs::write(&path, model).unwrap();
    std::fs::write(FOLDER.path().join("with-labels.lab"), labels).unwrap();
    let mut options = ReadOptions::default();
    options.max_states = 1000;
    let _ = read_model(&path, &options);
});
