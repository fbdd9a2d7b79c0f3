//! Ranks that are MPI processes.

use super::{Host, Transport};
use crate::Rank;
use mpi::environment::Universe;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use mpi::{Tag, Threading};
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fs, thread};

/// Open MPI sends up to 4 KiB through shared memory at once. A longer message may need another
/// call on the sender's side, and so wait for the end of its step. Packets are cut to fit.
const EAGER_PIECE: usize = 3968;
/// Beyond this size, the cost of many pieces outweighs that wait.
const LONGEST_EAGER_PACKET: usize = 128 << 10;
const BULK_PIECE: usize = 16 << 20;
const MORE: Tag = 0;
const LAST: Tag = 1;

/// MPI has no wait that sleeps, so a rank yields for this long and then naps between polls.
const AWAKE: Duration = Duration::from_millis(10);
const LONGEST_NAP: Duration = Duration::from_millis(1);

/// A send in progress, with the packet that MPI is reading from.
struct Sending {
    request: Request<'static, [u8], StaticScope>,
    packet: Arc<Vec<u8>>,
}

/// This process's end of `MPI_COMM_WORLD`.
///
/// Dropping it waits for every rank to do the same, and finalises MPI. If a rank is killed, the
/// launcher ends the others.
pub struct Mpi {
    world: SimpleCommunicator,
    host: Host,
    sending: VecDeque<Sending>,
    /// For each sender, the pieces so far of its next packet.
    partial: Vec<Vec<u8>>,
    _universe: Universe,
}

// SAFETY: the handles inside are only used through `&mut self`, so by one thread at a time, which
// `initialize` has checked that the library allows. A process has at most one `Mpi`.
#[allow(unsafe_code)]
unsafe impl Send for Mpi {}

impl Mpi {
    /// Initialises MPI, which one thread at a time may then use, and which the calling thread must
    /// drop. Gives `None` if this process has done so before, or if the library lacks threads.
    pub fn initialize() -> Option<Self> {
        skip_search_for_networks();
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)?;
        if threading < Threading::Serialized {
            return None;
        }
        let world = universe.world();
        let machine = world.split_shared(world.rank());
        let mut ranks = vec![0u32; machine.size() as usize];
        machine.all_gather_into(&(world.rank() as u32), &mut ranks[..]);
        let ranks = ranks.into_iter().map(Rank).collect();
        let host = Host { ranks, index: machine.rank() as usize };
        let partial = vec![Vec::new(); world.size() as usize];
        Some(Self { world, host, sending: VecDeque::new(), partial, _universe: universe })
    }

    fn free_sent_packets(&mut self) {
        while let Some(Sending { request, packet }) = self.sending.pop_front() {
            if let Err(request) = request.test() {
                self.sending.push_front(Sending { request, packet });
                break;
            }
        }
    }

    fn drop_arrivals(&mut self) {
        while self.receive().is_some() {}
        thread::sleep(LONGEST_NAP / 10);
    }
}

/// Open MPI spends 0.2 s on waking the libraries of fast networks, even if all ranks share one
/// machine. They then use its layer for shared memory, unless the user has chosen another.
#[allow(unsafe_code)]
fn skip_search_for_networks() {
    const LAYER: &str = "OMPI_MCA_pml";
    let [here, all] = ["OMPI_COMM_WORLD_LOCAL_SIZE", "OMPI_COMM_WORLD_SIZE"].map(env::var_os);
    let is_chosen = [LAYER, "OMPI_MCA_mtl"].into_iter().any(|name| env::var_os(name).is_some());
    let is_only_thread = fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1);
    if all.is_some() && here == all && !is_chosen && is_only_thread {
        // SAFETY: no other thread exists that could read the environment meanwhile.
        unsafe { env::set_var(LAYER, "ob1") };
    }
}

impl Transport for Mpi {
    fn rank(&self) -> Rank {
        self.host.ranks[self.host.index]
    }

    fn size(&self) -> usize {
        self.partial.len()
    }

    fn host(&self) -> Host {
        self.host.clone()
    }

    #[allow(unsafe_code)]
    fn send(&mut self, to: Rank, packet: Vec<u8>) {
        let packet = Arc::new(packet);
        let longest = if packet.len() <= LONGEST_EAGER_PACKET { EAGER_PIECE } else { BULK_PIECE };
        // SAFETY: nothing changes the bytes behind the `Arc`. Each request on them is stored with a
        // clone of it, which is dropped only once the request is complete; `drop` waits for all.
        let mut rest: &'static [u8] = unsafe { &*std::ptr::from_ref(packet.as_slice()) };
        loop {
            let piece;
            (piece, rest) = rest.split_at(longest.min(rest.len()));
            let tag = if rest.is_empty() { LAST } else { MORE };
            let peer = self.world.process_at_rank(to.0 as i32);
            let request = peer.immediate_send_with_tag(StaticScope, piece, tag);
            self.sending.push_back(Sending { request, packet: Arc::clone(&packet) });
            if tag == LAST {
                break;
            }
        }
    }

    fn receive(&mut self) -> Option<(Rank, Vec<u8>)> {
        self.free_sent_packets();
        loop {
            let (message, status) = self.world.any_process().immediate_matched_probe()?;
            let from = Rank(status.source_rank() as u32);
            let packet = &mut self.partial[from.index()];
            let start = packet.len();
            let length = status.count(<u8 as mpi::traits::Equivalence>::equivalent_datatype());
            packet.resize(start + length as usize, 0);
            message.matched_receive_into(&mut packet[start..]);
            if status.tag() == LAST {
                return Some((from, std::mem::take(packet)));
            }
        }
    }

    fn wait(&mut self, idle: Duration) {
        if idle < AWAKE {
            thread::yield_now();
        } else {
            thread::sleep((idle / 32).min(LONGEST_NAP));
        }
    }
}

impl Drop for Mpi {
    /// After a failure, packets may be on their way to ranks that want no more. Their senders can
    /// finish only if everyone goes on receiving until all have.
    fn drop(&mut self) {
        while !self.sending.is_empty() {
            self.drop_arrivals();
        }
        let mut barrier = self.world.immediate_barrier();
        while let Err(pending) = barrier.test() {
            barrier = pending;
            self.drop_arrivals();
        }
    }
}
