//! PLACEHOLDER

use markcert_certs::Chain;

pub struct Model {
    pub chain: Chain,
    pub warnings: Vec<String>,
}

impl From<Chain> for Model {
    fn from(chain: Chain) -> Self {
        Self { chain, warnings: Vec::new() }
    }
}

impl Model {
    pub fn define_label(&mut self, _: &str) -> crate::Result<String> {
        Err(crate::Error::new("not there yet"))
    }
}
