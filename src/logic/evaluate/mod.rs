//! PLACEHOLDER
use super::*;
/// The value of each property on `chain`.
pub fn check(
    _: &markcert_certs::Chain,
    _: &[Property],
    _: &CheckOptions,
) -> crate::Result<Vec<CheckResult>> {
    Err(crate::Error::new("check is not there yet"))
}
