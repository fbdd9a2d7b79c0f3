//! The node coordinator: it advances time, round by round.

use super::committer::{Clock, Committer, SpaceCommitter};
use super::flat_coordinator::FlatCoordinator;
use super::measure::{Sample, Sampling};
use super::saving::Restoring;
use super::schedule::Due;
use super::space::Limit;
use super::{Observer, Stop};
use crate::error::Error;
use crate::model::{SpaceInfo, Time};

pub(super) struct NodeCoordinator {
    pub flat: FlatCoordinator,
    pub clock: Clock,
    pub round_limit: u32,
    /// While it takes up a saved run.
    pub restoring: Option<Restoring>,
    /// What the next run may sample on its way, and what runs have sampled.
    pub sampling: Option<Sampling>,
    pub samples: Vec<Sample>,
}

impl NodeCoordinator {
    pub fn new(flat: FlatCoordinator, round_limit: u32) -> NodeCoordinator {
        NodeCoordinator {
            flat,
            clock: Clock::START,
            round_limit,
            restoring: None,
            sampling: None,
            samples: Vec::new(),
        }
    }

    /// Runs whole times, up to and including `until`, or further with a [`Sampling`].
    pub fn run(&mut self, mut until: Time, observer: &mut dyn Observer) -> Result<Stop, Error> {
        let NodeCoordinator { flat, clock, round_limit, sampling, samples, .. } = self;
        let (model, committer) = (flat.model.clone(), &mut Committer::new(clock, observer));
        loop {
            committer.finish_before(flat.next());
            if committer.must_end() {
                return committer.error.take().map_or(Ok(Stop::Observer), Err);
            }
            let mut now = match flat.next().time() {
                None => return Ok(Stop::Idle),
                Some(time) if time > until => return Ok(Stop::Until),
                Some(time) => committer.clock.next_at(time),
            };
            if now.number >= *round_limit {
                let busy = flat.describe_busy(now.time);
                return Err(Error::RoundLimit { time: now.time, rounds: *round_limit, busy });
            }
            // A space that is due alone may go on by itself until something else is.
            let alone = flat.find_imminent(now.time).map(|(id, horizon)| {
                let (space, end) = (SpaceInfo::new(&model, id), horizon.min(Due::after(until)));
                let is_watched = committer.observer.watches(space);
                (
                    space,
                    Limit {
                        end: (end.as_micros(), 0),
                        round_limit: *round_limit,
                        rounds: usize::MAX,
                        is_watched,
                    },
                    horizon,
                )
            });
            if let Some((space, limit, _)) = alone
                && flat.run_window(space.id(), limit, &mut SpaceCommitter { committer, space })?
            {
                continue;
            }
            committer.begin(now);
            flat.emit(now, committer.observer)?;
            if let Some((space, mut limit, horizon)) =
                alone.filter(|it| !it.1.is_watched && flat.messages.is_empty())
            {
                let commit = &mut SpaceCommitter { committer, space };
                let sampling = sampling
                    .as_ref()
                    .filter(|it| it.probes.iter().all(|probe| probe.space == space.id()));
                if let Some(sampling) = sampling {
                    limit.end.0 = horizon.min(Due::after(sampling.horizon)).as_micros();
                }
                now = flat.spaces.run(space.id(), |cells| {
                    cells.run_patches(
                        now,
                        limit,
                        sampling.map(|it| (it, &mut *samples)),
                        &mut flat.pool,
                        commit,
                    )
                })?;
                until = until.max(now.time);
            }
            flat.route(now, committer.observer)?;
            flat.transition(now)?;
        }
    }
}
