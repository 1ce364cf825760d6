//! PLACEHOLDER

mod prism;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    pub constants: Vec<(String, String)>,
    pub kind: Option<markcert_certs::Kind>,
    pub literal: bool,
    pub max_states: usize,
}

pub fn read_model(_: &std::path::Path, _: &ReadOptions) -> crate::Result<crate::Model> {
    Err(crate::Error::new("not there yet"))
}
