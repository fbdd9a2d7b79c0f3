//! GeoTIFF: a TIFF image whose tags say where it lies.

mod band;
mod compression;
mod directory;
mod geo_tags;
mod read;
mod write;

pub use read::{apply_mask_file, read};
pub use write::write;

/// The cause for a file that breaks the format's rules.
fn damaged(what: impl std::fmt::Display) -> String {
    format!("it is cut short or damaged: {what}")
}

/// The cause for a sound file with a feature that is not read.
fn unsupported(feature: impl std::fmt::Display) -> String {
    format!(
        "{feature}, which is not supported; \
         `gdal_translate -ot Float64 -co COMPRESS=DEFLATE` converts it"
    )
}
