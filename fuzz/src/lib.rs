//! What the targets share.

use std::path::Path;
use std::sync::LazyLock;

use markcert::Model;
use markcert::formats::{ReadOptions, read_model};

/// An emptied folder for the files of one input.
pub fn folder() -> &'static Path {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
    for entry in std::fs::read_dir(FOLDER.path()).unwrap() {
        std::fs::remove_file(entry.unwrap().path()).unwrap();
    }
    FOLDER.path()
}

/// A model with variables, constants, labels and rewards.
pub fn example() -> Model {
    thread_local!(static MODEL: Model = {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/repair.sm");
        read_model(path.as_ref(), &ReadOptions::default()).unwrap()
    });
    MODEL.with(Model::clone)
}
