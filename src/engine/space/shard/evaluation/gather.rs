//! Packs scattered cells into lanes.

use kernels::block::BLOCK;

use super::MomentId;
use super::queues::List;
use crate::engine::space::plan::{GATHERED_LANES, Picking, RUN};
use crate::engine::space::topology::{Lanes, Site};

/// The cells of a gathered batch.
pub(super) struct Gathered {
    /// For each lane, its cell and when that was woken.
    pub sites: [Site; GATHERED_LANES + RUN],
    pub moments: [MomentId; GATHERED_LANES + RUN],
    /// The lanes at which runs of consecutive sites start.
    starts: [u8; GATHERED_LANES],
    runs: usize,
}

impl Default for Gathered {
    fn default() -> Gathered {
        Gathered { sites: [Site(0); _], moments: [MomentId::default(); _], starts: [0; _], runs: 0 }
    }
}

impl Gathered {
    /// Takes the first of some scattered cells, up to `room`. Returns how many.
    #[inline(always)]
    pub fn take(&mut self, scattered: &mut List<(Lanes, MomentId)>, room: usize) -> usize {
        let (room, mut lanes, mut runs) = (room.min(GATHERED_LANES), 0, 0);
        let (rest, mut emptied) = (scattered.rest(), 0);
        while lanes < room
            && let Some((Lanes { block, mask }, moment)) = rest.get_mut(emptied)
        {
            let lane = mask.trailing_zeros() as usize % BLOCK;
            let length = ((*mask >> lane).trailing_ones() as usize).min(RUN).min(room - lanes);
            let Site(first) = block.site(lane);
            self.sites[lanes..lanes + RUN]
                .copy_from_slice(&[0, 1, 2, 3].map(|step| Site(first + step)));
            self.moments[lanes..lanes + RUN].fill(*moment);
            self.starts[runs % GATHERED_LANES] = lanes as u8;
            (lanes, runs) = (lanes + length, runs + 1);
            *mask &= !(((1 << length) - 1) << lane);
            emptied += usize::from(*mask == 0);
        }
        (self.runs, scattered.taken) = (runs, scattered.taken + emptied);
        lanes
    }

    /// The first lane and the first site of each run.
    #[inline(always)]
    pub fn runs(&self) -> impl Iterator<Item = (usize, Site)> {
        let lanes = self.starts[..self.runs].iter().map(|&lane| usize::from(lane) % GATHERED_LANES);
        lanes.map(|lane| (lane, self.sites[lane]))
    }

    /// Fills a picking's columns from a plane of values of `SIZE` bytes, in which a cell lies `shift`
    /// after its site. Each run is copied at full length: what it has too much, the next overwrites.
    #[inline(always)]
    pub fn copy<const SIZE: usize>(
        &self,
        buffer: &mut [u8],
        plane: &[u8],
        shift: isize,
        picking: &Picking,
    ) {
        let mut columns =
            buffer[picking.address..].as_chunks_mut::<SIZE>().0.chunks_exact_mut(picking.pitch);
        let mut column = || columns.next().expect("a picking has a column for each distance");
        let plane = plane.as_chunks::<SIZE>().0;
        for distance in &picking.triples {
            let mut three = [column(), column(), column()];
            for (lane, site) in self.runs() {
                let from = bounded(site.offset(shift + distance));
                let from = &plane[from..from + RUN + 2];
                for (first, column) in three.iter_mut().enumerate() {
                    column[lane..lane + RUN].copy_from_slice(&from[first..first + RUN]);
                }
            }
        }
        for distance in &picking.singles {
            let column = column();
            for (lane, site) in self.runs() {
                let from = bounded(site.offset(shift + distance));
                match plane.get(from..from + RUN) {
                    Some(run) => column[lane..lane + RUN].copy_from_slice(run),
                    None => {
                        copy_last(column[lane..].as_flattened_mut(), plane[from..].as_flattened())
                    }
                }
            }
        }
    }
}

/// No plane has more sites. Knowing that no sum overflows halves the compiler's bounds checks.
#[inline(always)]
fn bounded(Site(site): Site) -> usize {
    site & usize::MAX >> 1
}

/// A shard's part of a plane may end within a run.
#[cold]
#[inline(never)]
fn copy_last(to: &mut [u8], from: &[u8]) {
    to[..from.len()].copy_from_slice(from);
}
