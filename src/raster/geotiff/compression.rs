//! Undoes the compression and the predictor of a strip or a tile.

use std::io::{self, Read};

use super::{damaged, unsupported};
use crate::raster::sample::SampleType;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    None,
    PackBits,
    Lzw,
    Deflate,
    Zstd,
}

impl Compression {
    pub fn from_code(code: u64) -> Result<Compression, String> {
        let name = match code {
            1 => return Ok(Compression::None),
            5 => return Ok(Compression::Lzw),
            8 | 32946 => return Ok(Compression::Deflate),
            32773 => return Ok(Compression::PackBits),
            50000 => return Ok(Compression::Zstd),
            2..=4 => "CCITT fax",
            6 | 7 => "JPEG",
            34712 => "JPEG 2000",
            34887 => "LERC",
            34925 => "LZMA",
            50001 => "WebP",
            50002 | 52546 => "JPEG XL",
            _ => &format!("method {code}"),
        };
        Err(unsupported(format_args!("it is compressed with {name}")))
    }

    /// The most bytes that it can pack into one.
    pub fn greatest_ratio(self) -> u64 {
        match self {
            Compression::None => 1,
            Compression::PackBits => 64,
            Compression::Lzw | Compression::Deflate => 4096,
            Compression::Zstd => 1 << 15,
        }
    }

    /// Replaces the contents of `out` by the first `length` bytes that `packed` holds.
    pub fn unpack(self, packed: &[u8], length: usize, out: &mut Vec<u8>) -> Result<(), String> {
        out.clear();
        out.try_reserve_exact(length)
            .map_err(|_| format!("there is no memory for {length} bytes of its rows"))?;
        let unpacked = match self {
            Compression::None => read_up_to(packed, length, out),
            Compression::PackBits => {
                unpack_bits(packed, length, out);
                Ok(())
            }
            Compression::Lzw => unpack_lzw(packed, length, out),
            Compression::Deflate => {
                read_up_to(flate2::bufread::ZlibDecoder::new(packed), length, out)
            }
            Compression::Zstd => ruzstd::decoding::StreamingDecoder::new(packed)
                .map_err(io::Error::other)
                .and_then(|decoder| read_up_to(decoder, length, out)),
        };
        unpacked.map_err(damaged)?;
        if out.len() < length { Err(damaged("a strip or tile ends early")) } else { Ok(()) }
    }
}

fn read_up_to(mut source: impl Read, length: usize, out: &mut Vec<u8>) -> io::Result<()> {
    source.by_ref().take(length as u64).read_to_end(out)?;
    // One more read reaches the checksum, which some writers leave out.
    match source.read(&mut [0]) {
        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(error),
        _ => Ok(()),
    }
}

fn unpack_bits(mut packed: &[u8], length: usize, out: &mut Vec<u8>) {
    while let [header, ref rest @ ..] = *packed
        && out.len() < length
    {
        let count = (usize::from((header as i8).unsigned_abs()) + 1).min(length - out.len());
        packed = match (header as i8, rest) {
            (i8::MIN, _) => rest,
            (..0, [byte, rest @ ..]) => {
                out.resize(out.len() + count, *byte);
                rest
            }
            _ => {
                let (literal, rest) = rest.split_at(count.min(rest.len()));
                out.extend_from_slice(literal);
                rest
            }
        };
    }
}

fn unpack_lzw(mut packed: &[u8], length: usize, out: &mut Vec<u8>) -> io::Result<()> {
    let mut decoder = weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8)
        .with_yield_on_full_buffer(true)
        .build();
    out.resize(length, 0);
    let mut filled = 0;
    while filled < length {
        let step = decoder.decode_bytes(packed, &mut out[filled..]);
        (packed, filled) = (&packed[step.consumed_in..], filled + step.consumed_out);
        let status = step.status.map_err(io::Error::other)?;
        if !matches!(status, weezl::LzwStatus::Ok) && step.consumed_out == 0 {
            break;
        }
    }
    out.truncate(filled);
    Ok(())
}

/// How each sample was replaced by its difference from the one before, to compress better.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Predictor {
    None,
    Horizontal,
    FloatingPoint,
}

impl Predictor {
    pub fn from_code(
        code: u64,
        compression: Compression,
        sample: SampleType,
    ) -> Result<Predictor, String> {
        // As in libtiff, the tag means nothing to these two.
        let is_ignored = matches!(compression, Compression::None | Compression::PackBits);
        match code {
            _ if code == 1 || is_ignored => Ok(Predictor::None),
            2 if sample.is_word() => Ok(Predictor::Horizontal),
            3 if sample.is_word() => Ok(Predictor::FloatingPoint),
            _ => Err(unsupported(format_args!(
                "it has predictor {code} on {}-bit samples",
                sample.bits
            ))),
        }
    }

    /// Restores a row whose cells have `samples` samples each.
    pub fn undo(self, row: &mut [u8], sample: SampleType, samples: usize, scratch: &mut Vec<u8>) {
        let size = sample.bits / 8;
        match (self, size) {
            (Predictor::None, _) => {}
            (Predictor::Horizontal, 1) => accumulate::<1>(row, sample, samples),
            (Predictor::Horizontal, 2) => accumulate::<2>(row, sample, samples),
            (Predictor::Horizontal, 4) => accumulate::<4>(row, sample, samples),
            (Predictor::Horizontal, _) => accumulate::<8>(row, sample, samples),
            // The row has all the highest bytes, then all the second highest, and so on.
            (Predictor::FloatingPoint, _) => {
                accumulate::<1>(row, sample, samples);
                row.clone_into(scratch);
                for (rank, bytes) in scratch.chunks_exact(row.len() / size).enumerate() {
                    let at = if sample.is_big_endian { rank } else { size - 1 - rank };
                    row.chunks_exact_mut(size).zip(bytes).for_each(|(word, &byte)| word[at] = byte);
                }
            }
        }
    }
}

/// Adds to each word of `SIZE` bytes the one `distance` words before it.
fn accumulate<const SIZE: usize>(row: &mut [u8], sample: SampleType, distance: usize) {
    let word = SampleType { bits: 8 * SIZE, ..sample };
    for place in distance..row.len() / SIZE {
        let sum = word.bits_at(row, place).wrapping_add(word.bits_at(row, place - distance));
        let sum = if word.is_big_endian { sum.swap_bytes() >> (64 - 8 * SIZE) } else { sum };
        row[place * SIZE..][..SIZE].copy_from_slice(&sum.to_le_bytes()[..SIZE]);
    }
}
