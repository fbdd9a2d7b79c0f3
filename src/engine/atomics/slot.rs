//! One atomic as the coordinator holds it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::atomics::{
    AnySimulator, Class, Context, Delivery, Inputs, Message, OutletId, Transition,
};
use crate::engine::schedule::Due;
use crate::error::Failure;
use crate::model::{ComponentId, Round, Time};

/// An atomic's simulator and clocks.
pub(super) struct Slot {
    pub simulator: AnySimulator,
    pub last: Time,
    pub next: Due,
    pub first_outlet: OutletId,
    pub component: ComponentId,
}

/// What all transitions of a round share.
pub(super) struct Phase<'a> {
    pub seed: u64,
    pub now: Round,
    pub messages: &'a [Message],
}

/// How many transitions of each kind have run.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct TransitionCounts {
    pub internal: u64,
    pub external: u64,
    pub confluent: u64,
}

impl std::ops::AddAssign for TransitionCounts {
    fn add_assign(&mut self, other: TransitionCounts) {
        self.internal += other.internal;
        self.external += other.external;
        self.confluent += other.confluent;
    }
}

impl Slot {
    pub fn start(
        class: Arc<dyn Class>,
        seed: u64,
        component: ComponentId,
        first_outlet: OutletId,
    ) -> Result<Slot, Failure> {
        let (simulator, advance) = class.start(&mut Context::initial(seed, component))?;
        let (last, next) = (Time::ZERO, advance.into());
        Ok(Slot { simulator, last, next, first_outlet, component })
    }

    /// The only place where a run changes an atomic's state or clocks.
    #[inline]
    pub fn transition(
        &mut self,
        inbox: &[Delivery],
        phase: &Phase,
        counts: &mut TransitionCounts,
    ) -> Result<(), Failure> {
        let time = phase.now.time;
        let kind = if inbox.is_empty() {
            counts.internal += 1;
            Transition::Internal
        } else if self.next == Due::at(time) {
            counts.confluent += 1;
            Transition::Confluent
        } else {
            counts.external += 1;
            Transition::External { elapsed: time.saturating_sub(self.last) }
        };
        let inputs = Inputs { deliveries: inbox, messages: phase.messages };
        let mut context = Context::new(phase.seed, self.component, phase.now);
        let advance = self.simulator.transition(kind, &inputs, &mut context)?;
        self.last = time;
        self.next = match advance {
            Some(advance) => Due::at(time.checked_add(advance).ok_or_else(|| overflow(advance))?),
            None => Due::NEVER,
        };
        Ok(())
    }
}

#[cold]
fn overflow(advance: Time) -> Failure {
    let limit = "the latest time that a run can reach, about 146,000 years";
    format!("its time advance of {advance} ends past {limit}").into()
}
