//! GeoTIFF: a TIFF image whose tags say where it lies.

mod geo_tags;
mod photometric;
mod read;
mod write;

pub use read::read;
pub use write::write;

type Decoder<'a> = tiff::decoder::Decoder<photometric::Grey<'a>>;

/// Why a file cannot be read.
struct Refusal(String);

impl From<String> for Refusal {
    fn from(cause: String) -> Refusal {
        Refusal(cause)
    }
}

impl From<&str> for Refusal {
    fn from(cause: &str) -> Refusal {
        Refusal(cause.to_owned())
    }
}

impl From<tiff::TiffError> for Refusal {
    fn from(error: tiff::TiffError) -> Refusal {
        use tiff::{TiffError, TiffFormatError};
        Refusal(match error {
            TiffError::FormatError(
                TiffFormatError::TiffSignatureNotFound | TiffFormatError::TiffSignatureInvalid,
            ) => "it is not a TIFF file".into(),
            TiffError::UnsupportedError(cause) => {
                format!("{cause}; `gdal_translate -ot Float64 -co COMPRESS=DEFLATE` converts it")
            }
            TiffError::IoError(cause) => format!("it is cut short or damaged ({cause})"),
            cause => format!("it is damaged ({cause})"),
        })
    }
}
