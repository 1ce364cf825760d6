//! Compression and archives for output. The same content always gives the same bytes.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use lzma_rust2::{XzOptions, XzWriter};

/// Chains are so regular that higher levels cost much time for little gain.
const LEVEL: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packing {
    None,
    Gzip,
    Xz,
}

impl Packing {
    /// A path without its `.gz` or `.xz`, and which it was.
    pub fn split(path: &Path) -> (PathBuf, Self) {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("gz") => (path.with_extension(""), Self::Gzip),
            Some("xz") => (path.with_extension(""), Self::Xz),
            _ => (path.to_owned(), Self::None),
        }
    }

    pub fn ending(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Gzip => ".gz",
            Self::Xz => ".xz",
        }
    }

    pub fn pack(
        self,
        out: &mut dyn Write,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        match self {
            Self::None => fill(out),
            Self::Gzip => filled(GzEncoder::new(out, Compression::new(LEVEL)), fill)?.try_finish(),
            Self::Xz => {
                filled(XzWriter::new(out, XzOptions::with_preset(LEVEL))?, fill)?.finish().map(drop)
            }
        }
    }
}

fn filled<W: Write>(out: W, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<W> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    fill(&mut out)?;
    out.into_inner().map_err(io::IntoInnerError::into_error)
}

pub(super) fn write_archive(out: &mut dyn Write, members: &[(String, Vec<u8>)]) -> io::Result<()> {
    let mut archive = tar::Builder::new(out);
    for (name, content) in members {
        let mut header = tar::Header::new_ustar();
        header.set_size(content.len() as u64);
        header.set_mode(0o644);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(0);
        archive.append_data(&mut header, name, content.as_slice())?;
    }
    archive.finish()
}
