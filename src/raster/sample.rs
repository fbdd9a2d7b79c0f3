//! The binary types that a raster's numbers are stored in.

use half::f16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SampleKind {
    Unsigned,
    Signed,
    Float,
}

/// An integer of 1 to 64 bits, or a float of 16, 32 or 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SampleType {
    pub kind: SampleKind,
    pub bits: usize,
    pub is_big_endian: bool,
}

impl SampleType {
    pub fn new(kind: SampleKind, bits: u64, is_big_endian: bool) -> Option<SampleType> {
        let is_known = match kind {
            SampleKind::Float => matches!(bits, 16 | 32 | 64),
            // Writers disagree on the order of three bytes.
            _ => matches!(bits, 1..=64) && bits != 24,
        };
        is_known.then_some(SampleType { kind, bits: bits as usize, is_big_endian })
    }

    /// Whether a sample fills a machine's word of 1, 2, 4 or 8 bytes.
    pub fn is_word(self) -> bool {
        matches!(self.bits, 8 | 16 | 32 | 64)
    }

    /// The value of the sample at a place in a row of them.
    #[inline]
    pub fn value(self, samples: &[u8], place: usize) -> f64 {
        let (bits, unused) = (self.bits_at(samples, place), 64 - self.bits);
        match (self.kind, self.bits) {
            (SampleKind::Unsigned, _) => bits as f64,
            (SampleKind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (SampleKind::Float, 16) => f16::from_bits(bits as u16).to_f64(),
            (SampleKind::Float, 32) => f32::from_bits(bits as u32).into(),
            (SampleKind::Float, _) => f64::from_bits(bits),
        }
    }

    /// The bits of the sample at a place.
    #[inline]
    pub fn bits_at(self, samples: &[u8], place: usize) -> u64 {
        match self.bits {
            8 => samples[place].into(),
            16 => self.word::<2>(samples, place),
            32 => self.word::<4>(samples, place),
            64 => self.word::<8>(samples, place),
            // Other widths are packed from the highest bit down, in either byte order.
            bits => {
                let (start, end) = (place * bits, (place + 1) * bits);
                let bytes = samples[start / 8..end.div_ceil(8)].iter();
                let joined = bytes.fold(0, |sum: u128, &byte| sum << 8 | u128::from(byte));
                (joined >> (end.next_multiple_of(8) - end)) as u64 & ((1 << bits) - 1)
            }
        }
    }

    #[inline]
    fn word<const SIZE: usize>(self, samples: &[u8], place: usize) -> u64 {
        let mut bytes = [0; 8];
        bytes[..SIZE].copy_from_slice(&samples[place * SIZE..][..SIZE]);
        let word = u64::from_le_bytes(bytes);
        if self.is_big_endian { word.swap_bytes() >> (64 - 8 * SIZE) } else { word }
    }
}
