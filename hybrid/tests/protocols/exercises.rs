//! What each rank does in the tests of a real transport.

use crate::support::{MODEL, PROTOCOLS, Recorder, Reference, blocks, states};
use mads_hybrid::testing::Phold;
use mads_hybrid::{Cluster, Ending, Options, Rank, Stamp};

/// Runs each protocol through a pause, a stop and on to the end.
pub fn protocols(cluster: &mut Cluster) {
    let (rank, size) = (cluster.rank(), cluster.size());
    for protocol in PROTOCOLS {
        let mut node = Phold::new(MODEL, &blocks(MODEL.cells, size), rank);
        let mut reference = Reference::new(MODEL);
        let rounds_to_pause = (rank.index() == size - 1).then_some(2);
        let mut recorder =
            Recorder { rounds_to_pause, stop_from: Some(90_000), ..Recorder::default() };
        for ending in [Ending::Paused, Ending::Stopped, Ending::Quiet] {
            let options =
                Options { protocol, stoppable: ending == Ending::Stopped, ..Options::default() };
            let outcome = cluster.run(&mut node, &options, &mut recorder).unwrap();
            assert_eq!(outcome.ending, ending);
            reference.run(outcome.cut).unwrap();
            let expected = states([&reference.node]);
            assert!(node.states().all(|(cell, state)| expected[&cell] == state));
        }
        let trace = if rank == Rank::ROOT { reference.recorder.trace } else { Vec::new() };
        assert_eq!(recorder.trace, trace);
        assert_eq!(recorder.committed > Stamp::ZERO, rank == Rank::ROOT);
    }
}

fn pattern(from: Rank, to: Rank, length: usize) -> Vec<u8> {
    (0..length).map(|i| (i % 251 + from.index() * 16 + to.index()) as u8).collect()
}

/// The lengths lie on both sides of those at which the MPI transport cuts packets.
pub fn collectives(cluster: &mut Cluster) {
    let (rank, size, root) = (cluster.rank(), cluster.size(), Rank::ROOT);
    let host = cluster.host();
    assert!(host.ranks.iter().copied().eq(Rank::all(size)) && host.ranks[host.index] == rank);
    cluster.check_fingerprint(b"same").unwrap();
    for length in [0, 1, 3964, 3965, 9000, 200_000] {
        assert_eq!(
            cluster.broadcast(pattern(rank, root, length)).unwrap(),
            pattern(root, root, length)
        );
        let to_me: Vec<_> = Rank::all(size).map(|from| pattern(from, rank, length)).collect();
        let from_me = Rank::all(size).map(|to| pattern(rank, to, length)).collect();
        assert_eq!(cluster.all_to_all(from_me).unwrap(), to_me);
        let gathered = cluster.gather(pattern(rank, root, length)).unwrap();
        assert_eq!(gathered, if rank == root { to_me } else { Vec::new() });
    }

    let chunks =
        |rank: Rank| (0..(rank.index() + 2) % 4).map(move |i| pattern(rank, root, i * 5000));
    let mut seen = Vec::new();
    let keep = |from, chunk: &[u8]| {
        seen.push((from, chunk.to_vec()));
        Ok(())
    };
    cluster.gather_chunks(chunks(rank), keep).unwrap();
    let all = Rank::all(size).flat_map(|from| chunks(from).map(move |chunk| (from, chunk)));
    assert_eq!(seen, all.filter(|_| rank == root).collect::<Vec<_>>());
}

/// The last rank gives up while the others are sending to it.
pub fn failure(mut cluster: Cluster) {
    let last = Rank(cluster.size() as u32 - 1);
    let error = if cluster.rank() == last {
        cluster.fail("the disk is full")
    } else {
        cluster.all_to_all(vec![vec![0; 1 << 20]; cluster.size()]).unwrap_err()
    };
    assert_eq!(error.to_string(), format!("{last}: the disk is full"));
    assert_eq!(cluster.finish(), Err(error));
}
