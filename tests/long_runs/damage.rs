//! Checkpoints that are not what was written. `MADS_CASES=N` tries more of them.

use std::num::NonZeroUsize;
use std::ops::Range;

use mads::{Checkpoint, Error, Options, Registry, Time};

use crate::support::Folder;

const SAVED: &[u8] = include_bytes!("data/version-1.ckpt");

/// The kind and the contents of each record.
pub fn records(file: &[u8]) -> Vec<(u8, Vec<u8>)> {
    let (mut rest, mut records) = (&file[12..], Vec::new());
    while let [kind, after @ ..] = rest {
        let length = u64::from_le_bytes(after[..8].try_into().unwrap()) as usize;
        records.push((*kind, after[8..8 + length].to_vec()));
        rest = &after[8 + length + 4..];
    }
    records
}

/// A file with right checksums, built as the manual describes.
fn file_of(records: &[(u8, Vec<u8>)]) -> Vec<u8> {
    let (mut file, mut checksum) = (b"MADSCKPT\x01\0\0\0".to_vec(), crc32fast::Hasher::new());
    checksum.update(&file);
    for (kind, contents) in records {
        let record = [&[*kind][..], &(contents.len() as u64).to_le_bytes(), contents].concat();
        checksum.update(&record);
        file.extend(record.iter().chain(&checksum.clone().finalize().to_le_bytes()));
    }
    file
}

fn go_on(folder: &Folder, file: &[u8], nodes: usize) -> Result<(), Error> {
    folder.write("c", file);
    let checkpoint = Checkpoint::open(folder.path("c"))?;
    let (model, mut options) = (checkpoint.model()?, Options::default());
    (options.threads, options.pin, options.round_limit) = (Some(NonZeroUsize::MIN), false, 100);
    options.nodes = NonZeroUsize::new(nodes).unwrap();
    let mut simulation = checkpoint.resume(&model, &Registry::new(), &options)?;
    simulation.run_until(
        simulation.time().checked_add(Time::from_millis(300)).unwrap_or(Time::MAX),
        &mut (),
    )?;
    simulation.checkpoint(if cfg!(unix) { "/dev/null".into() } else { folder.path("again") })
}

#[test]
fn the_manual_describes_the_frame() {
    assert!(file_of(&records(SAVED)) == SAVED);
    go_on(&Folder::empty(), SAVED, 1).unwrap();
}

#[test]
fn each_kind_of_damage_is_named() {
    let folder = Folder::empty();
    let changed = |place: usize, byte: u8| [&SAVED[..place], &[byte], &SAVED[place + 1..]].concat();
    let without = |place: usize| {
        let mut records = records(SAVED);
        records.remove(records.len() - place);
        file_of(&records)
    };
    for (file, words) in [
        (Vec::new(), "it is not a checkpoint"),
        (b"[top]\ncomponents : grid\n".to_vec(), "it is not a checkpoint"),
        (changed(8, 3), "format version 3, from a newer mads"),
        (changed(20, 0x7f), "it is cut short"),
        (SAVED[..SAVED.len() - 1].to_vec(), "it is cut short"),
        (changed(SAVED.len() - 40, !SAVED[SAVED.len() - 40]), "a checksum is wrong"),
        ([SAVED, b"\n"].concat(), "something follows its end"),
        (without(2), "in `pond`, cells are missing"),
        (without(4), "an atomic is missing"),
    ] {
        folder.write("c", file);
        folder
            .run("resume c --until 2s --trace t.csv")
            .says(1, "cannot resume from c")
            .says(1, words);
        assert_eq!(folder.names(), ["c"]);
    }
}

#[test]
fn changes_under_right_checksums_never_panic() {
    let (folder, sound) = (Folder::empty(), records(SAVED));
    let mut state = 1_u64;
    let mut roll = |range: Range<usize>| {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        range.start + (state >> 33) as usize % range.len()
    };
    let cases = std::env::var("MADS_CASES").map_or(300, |count| count.parse().unwrap());
    let mut refusals = 0;
    for case in 0..cases {
        let mut records = sound.clone();
        // The text of the model has a fuzzer of its own.
        let places =
            Vec::from_iter((0..sound.len()).filter(|&it| [1, 3, 4].contains(&sound[it].0)));
        let contents = &mut records[places[roll(0..places.len())]].1;
        for _ in 0..roll(1..3) {
            let (at, byte) = (roll(0..contents.len()), roll(0..256) as u8);
            match roll(0..5) {
                0 => contents[at] = byte,
                1 => contents[at] = byte % 4,
                2 => contents[at] ^= 1 << (byte % 8),
                3 => drop(contents.splice(at..at, vec![0xff; usize::from(byte % 10)])),
                _ => drop(contents.remove(at)),
            }
        }
        if let Err(error) = go_on(&folder, &file_of(&records), 1 + case % 2) {
            assert!(!error.to_string().contains("panicked"), "{error}");
            refusals += 1;
        }
    }
    assert!((cases / 4..cases).contains(&refusals), "{refusals} were refused");
}
