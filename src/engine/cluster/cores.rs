//! Sharing a machine's cores among the nodes on it.

use std::num::NonZeroUsize;

use hybrid::Cluster;
use spe_sim::{Config, Cores};

use super::fault::failed;
use super::{decode, encode};
use crate::engine::Options;
use crate::error::Error;

/// This node's pool, once the nodes have told each other which cores they may run on.
pub(super) fn agree(cluster: &mut Cluster, options: &Options) -> Result<Config, Error> {
    let all = cluster.gather(encode(&spe_sim::allowed_cores())).map_err(failed)?;
    let all: Vec<Vec<u8>> = decode(&cluster.broadcast(encode(&all)).map_err(failed)?)?;
    let host = cluster.host();
    let masks: Result<Vec<_>, _> =
        host.ranks.iter().map(|rank| decode(&all[rank.index()])).collect();
    let quota = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    Ok(share(options, &masks?, host.index, quota))
}

/// The pool of the node at `place` among those of a machine, given the cores that each may run on
/// and how many threads this one's quota allows. A launcher may have bound each node to cores of
/// its own, several to one socket, or none at all.
fn share(options: &Options, masks: &[Vec<usize>], place: usize, quota: usize) -> Config {
    let own = &masks[place];
    let is_rival = |mask: &&Vec<usize>| *mask == own || mask.iter().any(|core| own.contains(core));
    let of = NonZeroUsize::new(masks.iter().filter(is_rival).count()).unwrap_or(NonZeroUsize::MIN);
    let index = masks[..place].iter().filter(is_rival).count();
    let are_alike = masks.iter().filter(is_rival).all(|mask| mask == own);
    Config {
        threads: options.threads.or(NonZeroUsize::new(quota / of)).unwrap_or(NonZeroUsize::MIN),
        cores: if options.pin && are_alike { Cores::Part { index, of } } else { Cores::Unpinned },
        ..options.pool_config()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shares(masks: &[std::ops::Range<usize>]) -> Vec<(usize, Option<(usize, usize)>)> {
        let masks: Vec<Vec<usize>> = masks.iter().map(|mask| mask.clone().collect()).collect();
        let of = |place: usize| {
            let config = share(&Options::default(), &masks, place, masks[place].len());
            let part = if let Cores::Part { index, of } = config.cores {
                Some((index, of.get()))
            } else {
                None
            };
            (config.threads.get(), part)
        };
        (0..masks.len()).map(of).collect()
    }

    #[test]
    fn nodes_never_pin_to_the_same_core() {
        assert_eq!(shares(&[0..1, 1..2]), [(1, Some((0, 1))); 2]);
        assert_eq!(
            shares(&[0..8, 8..16, 0..8]),
            [(4, Some((0, 2))), (8, Some((0, 1))), (4, Some((1, 2)))]
        );
        assert_eq!(shares(&[0..2, 0..2, 0..2]), [0, 1, 2].map(|index| (1, Some((index, 3)))));
        assert_eq!(shares(&[0..8, 4..12]), [(4, None); 2]);
    }
}
