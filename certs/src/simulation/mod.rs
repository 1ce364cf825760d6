//! PLACEHOLDER. Keep these five names and signatures; `crate::observation::Observations`, `crate::mass` and `crate::testing` are there to use.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Acceptance, Chain, Ground, Route};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Claim {}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Evidence {}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    #[error("this kind of claim is not checked yet")]
    Placeholder,
}

impl Rejection {
    pub(crate) fn ground(&self) -> Ground {
        Ground::Undecided
    }
}

pub(crate) fn verify(
    _: &[Arc<Chain>],
    _: &Claim,
    _: &Evidence,
    _: Route,
) -> Result<Acceptance, Rejection> {
    Err(Rejection::Placeholder)
}
