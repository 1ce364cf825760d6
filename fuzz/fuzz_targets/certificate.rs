//! Both decoders and the verifier. What the witnesses prove, the LP route must not refute.
#![no_main]

use markcert::certs::{Certificate, Ground, Route, verify};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(certificate) = Certificate::decode(bytes) else { return };
    let [stored, solved] = [Route::Witnesses, Route::Lp].map(|route| verify(&certificate, route));
    let is_refuted = solved.is_err_and(|rejection| rejection.ground() == Ground::BrokenRule);
    assert!(!(stored.is_ok() && is_refuted));
});
