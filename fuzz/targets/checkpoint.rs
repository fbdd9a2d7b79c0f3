//! Checkpoints, as they are and with their checksums put right.

#![no_main]

use mads::{Checkpoint, Registry};
use mads_fuzz::*;

const PREAMBLE: usize = 12;

/// Follows the records for as long as their lengths fit.
fn mend_checksums(file: &mut [u8]) -> Option<()> {
    let (preamble, mut rest) = file.split_at_mut_checked(PREAMBLE)?;
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(preamble);
    loop {
        let length = u64::from_le_bytes(*rest.get(1..)?.first_chunk()?);
        checksum.update(rest.split_off_mut(..usize::try_from(length).ok()?.checked_add(9)?)?);
        rest.split_off_mut(..4)?.copy_from_slice(&checksum.clone().finalize().to_le_bytes());
    }
}

fn go_on(file: &[u8]) -> Option<()> {
    let checkpoint = with_file(file, |path| shown(Checkpoint::open(path)))?;
    let model = shown(checkpoint.model()).filter(is_small)?;
    run_a_little(&mut shown(checkpoint.resume(&model, &Registry::new(), &options()))?);
    Some(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut mended = input.to_vec();
    mend_checksums(&mut mended);
    if mended != input {
        go_on(input);
    }
    go_on(&mended);
});
