//! Ranks as real threads.

use crate::exercises;
use crate::support::{MODEL, Reference, blocks};
use mads_hybrid::testing::{Phold, PholdModel};
use mads_hybrid::{Channel, Cluster, Error, Observer, Options, Rank, Stamp};
use std::thread;

/// What each rank returns, or `None` if it panics.
fn on_ranks<T: Send>(size: usize, work: impl Fn(Cluster) -> T + Sync) -> Vec<Option<T>> {
    thread::scope(|scope| {
        let spawn = |channel| scope.spawn(|| work(Cluster::new(channel)));
        let threads: Vec<_> = Channel::mesh(size).into_iter().map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().ok()).collect()
    })
}

fn run(cluster: &mut Cluster, options: &Options, observer: &mut dyn Observer) -> Result<(), Error> {
    let mut node = Phold::new(MODEL, &blocks(MODEL.cells, cluster.size()), cluster.rank());
    cluster.run(&mut node, options, observer).map(drop)
}

fn assert_all_fail(words: &str, work: impl Fn(&mut Cluster) -> Result<(), Error> + Sync) {
    let said = on_ranks(3, |mut cluster| {
        work(&mut cluster).and(cluster.finish()).unwrap_err().to_string()
    });
    assert_eq!(said, vec![Some(words.to_owned()); 3]);
}

#[test]
fn runs_and_collectives_follow_one_another() {
    for size in [1, 2, 4] {
        let results = on_ranks(size, |mut cluster| {
            exercises::collectives(&mut cluster);
            exercises::protocols(&mut cluster);
            cluster.finish()
        });
        assert_eq!(results, vec![Some(Ok(())); size]);
    }
}

#[test]
fn a_failure_reaches_every_rank() {
    assert_eq!(on_ranks(3, exercises::failure), [Some(()); 3]);
}

#[test]
fn another_fingerprint_is_refused() {
    assert_all_fail("rank 2 has another model, settings or version than rank 0", |cluster| {
        cluster.check_fingerprint(&[cluster.rank().0 as u8 / 2])
    });
}

#[test]
fn other_options_are_refused() {
    assert_all_fail("rank 1 runs with other options than rank 0", |cluster| {
        run(
            cluster,
            &Options { stoppable: cluster.rank() == Rank(1), ..Options::default() },
            &mut (),
        )
    });
}

#[test]
fn an_error_of_the_consumer_ends_every_rank() {
    struct FullDisk;
    impl Observer for FullDisk {
        fn output(&mut self, _: Stamp, _: &[(Rank, &[u8])]) -> Result<(), String> {
            Err("no space".into())
        }
    }
    assert_all_fail("no space", |cluster| run(cluster, &Options::default(), &mut FullDisk));
    assert_all_fail("no space", |cluster| {
        let consume =
            |from, _: &[u8]| if from == Rank(1) { Err("no space".into()) } else { Ok(()) };
        cluster.gather_chunks(vec![vec![1]; 3], consume)
    });
}

#[test]
fn a_panic_does_not_hang_the_others() {
    for victim in [Rank(0), Rank(1)] {
        let results = on_ranks(3, |mut cluster| {
            assert_ne!(cluster.rank(), victim);
            run(&mut cluster, &Options::default(), &mut ())
        });
        let blames_victim =
            |result: &&_| matches!(result, Err(Error::Failed { rank, .. }) if *rank == victim);
        assert_eq!(results.iter().flatten().filter(blames_victim).count(), 2);
    }
}

#[test]
fn a_fault_is_not_hidden_by_ranks_that_leave_at_once() {
    for seed in 0..40 {
        let model = PholdModel { seed, arrivals_per_fault: Some(20), ..MODEL };
        let expected = Reference::new(model).run(Stamp::NEVER).unwrap_err().to_string();
        let said = on_ranks(4, |mut cluster| {
            let mut node = Phold::new(model, &blocks(model.cells, 4), cluster.rank());
            cluster.run(&mut node, &Options::default(), &mut ()).unwrap_err().to_string()
        });
        assert_eq!(said, vec![Some(expected); 4]);
    }
}
