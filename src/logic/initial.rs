//! PLACEHOLDER
pub(crate) fn apply(_: &mut crate::Model, _: &str) -> crate::Result<f64> {
    Ok(0.0)
}
