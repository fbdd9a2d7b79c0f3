//! How a program's batches lie in a local store.
//!
//! Busy blocks are staged *by rows*: whole spans of each plane are copied, and a neighbour is an
//! address within one. Scattered cells are *gathered*: each input gets a column of its own.

use std::sync::OnceLock;

use kernels::block::BLOCK;
use kernels::program::{Linked, MomentColumns, Placement, Program};
use kernels::small::Kind;

use super::{Compiled, Source};
use crate::engine::space::topology::Lattice;

/// More gathered lanes would only push each other out of the first-level cache.
pub(in crate::engine::space) const GATHERED_LANES: usize = 2 * BLOCK;
/// So many consecutive cells are gathered at once, so a column has as many spare lanes.
pub(in crate::engine::space) const RUN: usize = 4;
const ALIGNMENT: usize = 64;

pub(in crate::engine::space) struct Staging {
    pub placement: Placement,
    /// By rows, what to copy.
    pub spans: Vec<Span>,
    /// Gathered, what to copy.
    pub pickings: Vec<Picking>,
    linked: OnceLock<Linked>,
}

/// The inputs that are gathered from one source.
pub(in crate::engine::space) struct Picking {
    pub source: Source,
    pub kind: Kind,
    /// The first distance of each three neighbours in a row, which one read serves.
    pub triples: Vec<isize>,
    /// The other distances.
    pub singles: Vec<isize>,
    /// Their columns lie in that order from this address on, so many values apart.
    pub address: usize,
    pub pitch: usize,
}

/// Consecutive sites of one source, around the batch, that serve one or more inputs.
pub(in crate::engine::space) struct Span {
    pub source: Source,
    pub kind: Kind,
    /// The least and greatest distance of each row of neighbours in it, in order.
    pub strips: Vec<(isize, isize)>,
    /// The address of the first strip's least distance.
    address: usize,
}

impl Span {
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

/// Hands out aligned addresses in a local store, and counts the bytes.
#[derive(Clone, Default)]
pub(in crate::engine::space) struct Room(pub usize);

impl Room {
    pub fn take(&mut self, bytes: usize) -> usize {
        let start = self.0;
        self.0 += bytes.next_multiple_of(ALIGNMENT);
        start
    }

    /// Takes what a program needs beside the columns of its inputs and outputs.
    pub fn place(
        &mut self,
        program: &Program,
        [inputs, outputs]: [Vec<usize>; 2],
        lanes: usize,
    ) -> Placement {
        let flags = self.take(lanes.div_ceil(BLOCK) * program.flags().len() * size_of::<u64>());
        let registers = self.take(program.register_bytes(lanes));
        Placement { inputs, outputs, flags, registers, lanes, moments: None }
    }

    fn place_batch(&mut self, program: &Program, inputs: Vec<usize>, lanes: usize) -> Placement {
        let outputs =
            program.outputs().iter().map(|output| self.take(lanes * output.1.size())).collect();
        self.place(program, [inputs, outputs], lanes)
    }
}

/// One input of a program.
#[derive(Clone, Copy)]
struct Read {
    source: Source,
    distance: isize,
    kind: Kind,
    input: usize,
}

/// By source and distance.
fn reads(compiled: &Compiled, distance: impl Fn(&[i64]) -> isize) -> Vec<Read> {
    let inputs = compiled.inputs.iter().zip(compiled.program.inputs()).enumerate();
    let mut reads = Vec::from_iter(inputs.map(|(input, ((source, offset), &(_, kind)))| Read {
        source: *source,
        distance: distance(offset),
        kind,
        input,
    }));
    reads.sort_by_key(|read| (read.source, read.distance));
    reads
}

impl Staging {
    pub(super) const LEAST_LANES: usize = 8;

    /// With as many blocks as fit, if one does.
    pub(super) fn by_rows(
        compiled: &Compiled,
        lattice: &Lattice,
        buffer_len: usize,
    ) -> Option<Staging> {
        let reads = reads(compiled, |offset| lattice.distance(offset));
        [64, 32, 24, 16, 8, 6, 4, 3, 2, 1].into_iter().find_map(|blocks| {
            let (lanes, mut room) = (blocks.min(lattice.blocks) * BLOCK, Room::default());
            let (spans, inputs) = spans(&reads, lanes, &mut room);
            let placement = room.place_batch(&compiled.program, inputs, lanes);
            let (pickings, linked) = Default::default();
            (room.0 <= buffer_len).then_some(Staging { placement, spans, pickings, linked })
        })
    }

    /// With as many lanes as fit. The [least](Staging::LEAST_LANES) must.
    pub(super) fn gathered(compiled: &Compiled, lattice: &Lattice, buffer_len: usize) -> Staging {
        let mut counts = [GATHERED_LANES, BLOCK, 32, 16].into_iter();
        let lanes = counts.find(|&lanes| Staging::bytes_for(compiled, lanes) <= buffer_len);
        let reads = reads(compiled, |offset| lattice.distance(offset));
        Staging::gather(compiled, &reads, lanes.unwrap_or(Staging::LEAST_LANES)).0
    }

    /// The bytes of a gathered batch.
    pub(super) fn bytes_for(compiled: &Compiled, lanes: usize) -> usize {
        Staging::gather(compiled, &reads(compiled, |_| 0), lanes).1
    }

    fn gather(compiled: &Compiled, reads: &[Read], lanes: usize) -> (Staging, usize) {
        let (program, mut room) = (&compiled.program, Room::default());
        let (pickings, inputs) = pickings(reads, lanes, &mut room);
        let mut placement = room.place_batch(program, inputs, lanes);
        if program.reads_time() || program.draws() {
            let [times, keys] = [(); 2].map(|()| room.take((lanes + RUN) * size_of::<u64>()));
            placement.moments = Some(MomentColumns { times, keys });
        }
        (Staging { placement, pickings, spans: Vec::new(), linked: OnceLock::new() }, room.0)
    }

    /// It is linked when first run, which many programs never are.
    #[inline(always)]
    pub fn linked(&self, compiled: &Compiled, plan: &super::Plan) -> &Linked {
        self.linked.get_or_init(|| {
            compiled.program.link_for(plan.isa, &self.placement, plan.settings.backend)
        })
    }
}

/// The pickings of a batch of `lanes`, and the address of each input in them.
fn pickings(reads: &[Read], lanes: usize, room: &mut Room) -> (Vec<Picking>, Vec<usize>) {
    let (mut pickings, mut addresses) = (Vec::new(), vec![0; reads.len()]);
    for reads in reads.chunk_by(|a, b| a.source == b.source) {
        let Read { source, kind, .. } = reads[0];
        let bytes = ((lanes + RUN) * kind.size()).next_multiple_of(ALIGNMENT);
        let (address, pitch) = (room.0, bytes / kind.size());
        let rows = || reads.chunk_by(|a, b| a.distance + 1 == b.distance);
        let triples = || rows().flat_map(|row| row.chunks_exact(3));
        let singles = || rows().flat_map(|row| row.chunks_exact(3).remainder());
        for read in triples().flatten().chain(singles()) {
            addresses[read.input] = room.take(bytes);
        }
        let triples = triples().map(|triple| triple[0].distance).collect();
        let singles = singles().map(|read| read.distance).collect();
        pickings.push(Picking { source, kind, triples, singles, address, pitch });
    }
    (pickings, addresses)
}

/// The spans of a batch of `lanes`, and the address of each input in them.
fn spans(reads: &[Read], lanes: usize, room: &mut Room) -> (Vec<Span>, Vec<usize>) {
    let (mut spans, mut addresses) = (Vec::new(), vec![0; reads.len()]);
    // Spans that would overlap are copied as one.
    for reads in
        reads.chunk_by(|a, b| a.source == b.source && b.distance - a.distance <= lanes as isize)
    {
        let rows = reads.chunk_by(|a, b| b.distance - a.distance < BLOCK as isize / 2);
        let strips = rows.map(|row| (row[0].distance, row[row.len() - 1].distance)).collect();
        let (Read { source, distance: least, kind, .. }, most) =
            (reads[0], reads[reads.len() - 1].distance);
        // What is aligned in the plane is aligned here too.
        let lead = (least * kind.size() as isize).rem_euclid(ALIGNMENT as isize) as usize;
        let address = room.take(lead + (lanes + (most - least) as usize) * kind.size()) + lead;
        let span = Span { source, kind, strips, address };
        reads.iter().for_each(|read| addresses[read.input] = span.address(read.distance));
        spans.push(span);
    }
    (spans, addresses)
}
