//! PLACEHOLDER. Keep these signatures. The caller verifies the certificates, except in `check_given`.

use std::sync::Arc;

use markcert_certs::{Chain, Keep, Relation};

use super::{Comparison, Given, Judgement, Reduction, Related};
use crate::{Error, Result};

pub(crate) fn relate(_: &Arc<Chain>, _: Relation, _: &Keep) -> Result<Related> {
    Err(Error::new("not there yet"))
}

pub(crate) fn reduce(_: &Arc<Chain>, _: Relation, _: &Keep) -> Result<Reduction> {
    Err(Error::new("not there yet"))
}

pub(crate) fn compare(_: &Arc<Chain>, _: &Arc<Chain>, _: Relation, _: &Keep) -> Result<Comparison> {
    Err(Error::new("not there yet"))
}

/// One chain for `relate --given`, two for `compare --given`.
pub(crate) fn check_given(_: &[Arc<Chain>], _: Relation, _: &Keep, _: &Given) -> Result<Judgement> {
    Err(Error::new("not there yet"))
}
