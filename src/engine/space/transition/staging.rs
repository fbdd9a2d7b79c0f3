//! How a program's batches lie in a local store.
//!
//! Busy blocks are staged *by rows*: whole stretches of each plane are copied, and a neighbour is
//! an address within one. Scattered cells are *gathered*: each input gets a column of its own.

use kernels::Isa;
use kernels::block::BLOCK;
use kernels::program::{Linked, Placement};
use kernels::small::Kind;

use super::gather::{MOST_LANES, RUN};
use crate::engine::space::compile::{Compiled, Source};

const GATHERED_LANES: [usize; 5] = [MOST_LANES, BLOCK, 32, 16, 8];
const ALIGNMENT: usize = 64;

pub(super) struct Staging {
    pub linked: Linked,
    pub placement: Placement,
    /// By rows, what to copy.
    pub windows: Vec<Window>,
    /// Gathered, what to copy.
    pub pickings: Vec<Picking>,
}

/// The inputs that are gathered from one source.
pub(super) struct Picking {
    /// At distance 0.
    pub source: Source,
    pub kind: Kind,
    /// The first distance of each three neighbours in a row, which one read serves; and the other distances.
    pub triples: Vec<isize>,
    pub singles: Vec<isize>,
    /// Their columns lie in that order from this address on, so many values apart.
    pub address: usize,
    pub pitch: usize,
}

/// A stretch of one source, around the batch, that serves one or more inputs.
pub(super) struct Window {
    /// At distance 0.
    pub source: Source,
    pub kind: Kind,
    /// The least and greatest distance of each row of neighbours in the window, in order.
    pub strips: Vec<(isize, isize)>,
    /// The address of the first strip's least distance.
    address: usize,
}

impl Window {
    /// The address of what lies at a distance from the batch's first site.
    #[inline]
    pub fn address(&self, distance: isize) -> usize {
        self.address + (distance - self.strips[0].0) as usize * self.kind.size()
    }

    #[inline]
    pub fn extent(&self) -> (isize, isize) {
        (self.strips[0].0, self.strips[self.strips.len() - 1].1)
    }
}

/// Hands out aligned addresses.
#[derive(Default)]
struct Room(usize);

impl Room {
    fn take(&mut self, bytes: usize) -> usize {
        let start = self.0;
        self.0 += bytes.next_multiple_of(ALIGNMENT);
        start
    }

    fn placement(&mut self, compiled: &Compiled, inputs: Vec<usize>, lanes: usize) -> Placement {
        let program = &compiled.program;
        Placement {
            inputs,
            outputs: program
                .outputs()
                .iter()
                .map(|&(_, kind)| self.take(lanes * kind.size()))
                .collect(),
            flags: self.take(lanes.div_ceil(BLOCK) * program.flags().len() * size_of::<u64>()),
            registers: self.take(program.register_bytes(lanes)),
            lanes,
            moments: None,
        }
    }
}

impl Staging {
    /// With as many blocks as fit, if one does. For cells that are `at_rest`, with no timer running, the
    /// value last computed is the one shown, so one copy serves for both.
    pub fn by_rows(
        isa: Isa,
        compiled: &Compiled,
        at_rest: bool,
        buffer_len: usize,
    ) -> Option<Staging> {
        [64, 32, 24, 16, 8, 6, 4, 3, 2, 1].into_iter().find_map(|blocks| {
            let (lanes, mut room) = (blocks * BLOCK, Room::default());
            let (windows, inputs) = windows(reads(compiled, at_rest), lanes, &mut room);
            let placement = room.placement(compiled, inputs, lanes);
            (room.0 <= buffer_len).then(|| Staging {
                linked: compiled.program.link(isa, &placement),
                placement,
                windows,
                pickings: Vec::new(),
            })
        })
    }

    /// With as many lanes as fit; or else the bytes that one vector of lanes needs.
    pub fn gathered(isa: Isa, compiled: &Compiled, buffer_len: usize) -> Result<Staging, usize> {
        let mut room = Room::default();
        for lanes in GATHERED_LANES {
            room = Room::default();
            let (pickings, inputs) = pickings(reads(compiled, false), lanes, &mut room);
            let placement = room.placement(compiled, inputs, lanes);
            if room.0 <= buffer_len {
                return Ok(Staging {
                    linked: compiled.program.link(isa, &placement),
                    pickings,
                    placement,
                    windows: Vec::new(),
                });
            }
        }
        Err(room.0)
    }
}

/// An input as its source at distance 0, its distance, its kind and its place.
type Read = (Source, isize, Kind, usize);

/// In order.
fn reads(compiled: &Compiled, at_rest: bool) -> Vec<Read> {
    let mut reads: Vec<_> = (compiled.sources.iter().zip(compiled.program.inputs()).enumerate())
        .map(|(input, (source, &(_, kind)))| match *source {
            Source::Shown(plane, distance) => (Source::Shown(plane, 0), distance, kind, input),
            Source::Next(plane) if at_rest => (Source::Shown(plane, 0), 0, kind, input),
            source => (source, 0, kind, input),
        })
        .collect();
    reads.sort_by_key(|&(source, distance, ..)| (source, distance));
    reads
}

/// The pickings of a batch of `lanes`, and the address of each input in them.
fn pickings(reads: Vec<Read>, lanes: usize, room: &mut Room) -> (Vec<Picking>, Vec<usize>) {
    let (mut pickings, mut addresses) = (Vec::new(), vec![0; reads.len()]);
    for reads in reads.chunk_by(|a, b| a.0 == b.0) {
        let (source, _, kind, _) = reads[0];
        let bytes = ((lanes + RUN) * kind.size()).next_multiple_of(ALIGNMENT);
        let (address, pitch) = (room.0, bytes / kind.size());
        let groups = || reads.chunk_by(|a, b| a.1 + 1 == b.1).flat_map(|row| row.chunks(3));
        let triples = || groups().filter(|group| group.len() == 3);
        let singles = || groups().filter(|group| group.len() < 3).flatten();
        for &(.., input) in triples().flatten().chain(singles()) {
            addresses[input] = room.take(bytes);
        }
        let (triples, singles) =
            (triples().map(|group| group[0].1).collect(), singles().map(|read| read.1).collect());
        pickings.push(Picking { source, kind, triples, singles, address, pitch });
    }
    (pickings, addresses)
}

/// The windows of a batch of `lanes`, and the address of each input in them.
fn windows(reads: Vec<Read>, lanes: usize, room: &mut Room) -> (Vec<Window>, Vec<usize>) {
    let (mut windows, mut addresses) = (Vec::new(), vec![0; reads.len()]);
    // Stretches that would overlap are copied as one.
    for reads in reads.chunk_by(|a, b| a.0 == b.0 && b.1 - a.1 <= lanes as isize) {
        let rows = reads.chunk_by(|a, b| b.1 - a.1 < BLOCK as isize / 2);
        let strips: Vec<_> = rows.map(|row| (row[0].1, row[row.len() - 1].1)).collect();
        let ((source, least, kind, _), most) = (reads[0], reads[reads.len() - 1].1);
        // What is aligned in the plane is aligned here too.
        let lead = (least * kind.size() as isize).rem_euclid(ALIGNMENT as isize) as usize;
        let address = room.take(lead + (lanes + (most - least) as usize) * kind.size()) + lead;
        let window = Window { source, kind, strips, address };
        reads
            .iter()
            .for_each(|&(_, distance, _, input)| addresses[input] = window.address(distance));
        windows.push(window);
    }
    (windows, addresses)
}
