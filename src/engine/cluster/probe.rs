//! Gauges and reductions over the cells of all nodes.

use super::request::Request;
use super::{Leader, decode, encode};
use crate::engine::measure::Reading;
use crate::engine::node_coordinator::NodeCoordinator;
use crate::error::Error;
use crate::model::{Probe, Time};

/// The answer to [`Request::Probe`].
pub(super) fn answer(node: &mut NodeCoordinator, probes: &[Probe], time: Time) -> Vec<u8> {
    encode(&node.probe(probes, time).map_err(|error| error.to_string()))
}

impl Leader {
    pub(in crate::engine) fn probe(
        &self,
        node: &mut NodeCoordinator,
        probes: &[Probe],
        time: Time,
    ) -> Result<Vec<Reading>, Error> {
        let mut readings = Vec::from_iter(probes.iter().map(Reading::new));
        for answer in
            self.request(&Request::Probe(probes.to_vec(), time), |_, _| answer(node, probes, time))?
        {
            let answer: Result<Vec<Reading>, String> = decode(&answer)?;
            Reading::merge_all(&mut readings, &answer.map_err(|message| Error::Node { message })?);
        }
        Ok(readings)
    }
}
