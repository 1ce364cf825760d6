//! Certificates on disk, and the models that they are about.

use std::io::Read;
use std::path::Path;

use markcert_certs::{Certificate, DecodeError, Mismatch};

use crate::{Error, Model, Result};

/// Reads a certificate in either encoding. `-` is standard input.
pub(crate) fn read_certificate(path: &Path) -> Result<Certificate> {
    let mut bytes = Vec::new();
    let read = match path.to_str() {
        Some("-") => std::io::stdin().read_to_end(&mut bytes),
        _ => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    read.map_err(|cause| Error::new(format!("cannot read: {cause}")).in_file(path.display()))?;
    Certificate::decode(&bytes).map_err(|cause| match cause {
        DecodeError::Json(cause) => Error::from_json(path.display(), &cause),
        cause => Error::new(cause).in_file(path.display()),
    })
}

/// Checks that a certificate is about `model`. A label that stands for an expression, such as `x=1`,
/// is evaluated on the model again.
pub(crate) fn check_is_about(certificate: &Certificate, mut model: Model) -> Result<(), Mismatch> {
    for (name, _) in certificate.chains.iter().take(1).flat_map(|chain| chain.labels()) {
        if model.chain.label(name).is_none() {
            // If this fails the label stays unknown, and the comparison names it.
            let _ = model.define_label(name);
        }
    }
    certificate.check_is_about(&model.chain)
}
