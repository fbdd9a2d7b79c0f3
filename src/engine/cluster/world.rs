//! A rank's place among the others, which outlives any one simulation.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hybrid::{Cluster, Transport};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::fault::failed;
use super::{cores, decode, encode};
use crate::engine::Options;
use crate::error::Error;
use crate::model::Model;

/// Every rank must take part in each operation, in the same order.
#[derive(Clone)]
pub(crate) struct World(Arc<Mutex<Cluster>>);

impl World {
    pub fn new(transport: impl Transport + 'static) -> World {
        World(Arc::new(Mutex::new(Cluster::new(transport))))
    }

    pub fn cluster(&self) -> MutexGuard<'_, Cluster> {
        // After a panic, all that is left to do with it is to fail.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// This rank's number, and how many there are.
    pub fn place(&self) -> (usize, usize) {
        let cluster = self.cluster();
        (cluster.rank().index(), cluster.size())
    }

    /// Checks that the ranks agree on all that could change a result.
    pub fn compare(&self, model: &Model, options: &Options) -> Result<(), Error> {
        self.compare_with(model, options, ())
    }

    /// Likewise, where there is more to agree on.
    pub fn compare_with(
        &self,
        model: &Model,
        options: &Options,
        more: impl Hash,
    ) -> Result<(), Error> {
        let mut hasher = DefaultHasher::new();
        more.hash(&mut hasher);
        let network = model.network();
        let derived = Vec::from_iter(network.spaces.iter().map(|space| &space.derived));
        format!("{derived:?}{:?}", network.measures).hash(&mut hasher);
        // Each machine may keep the files in a folder of its own.
        for file in &model.bundle().files {
            file.bytes.for_each_chunk(|chunk| chunk.hash(&mut hasher));
        }
        model.bundle().options.hash(&mut hasher);
        let Options { seed, quantum, tolerance, round_limit, cluster, .. } = options;
        format!("{:?}", (seed, quantum, tolerance, round_limit, cluster)).hash(&mut hasher);
        let fingerprint = encode(&(env!("CARGO_PKG_VERSION"), hasher.finish()));
        self.cluster().check_fingerprint(&fingerprint).map_err(failed)
    }

    /// On the first rank: gives the others a value, which they [`receive`](World::receive).
    pub fn broadcast(&self, value: &impl Serialize) -> Result<(), Error> {
        self.cluster().broadcast(encode(value)).map(drop).map_err(failed)
    }

    pub fn receive<T: DeserializeOwned>(&self) -> Result<T, Error> {
        decode(&self.cluster().broadcast(Vec::new()).map_err(failed)?)
    }

    /// Gives `consume`, on the first rank, the values of each rank in turn, a few at a time.
    pub fn gather<T: Serialize + DeserializeOwned>(
        &self,
        values: Vec<T>,
        mut consume: impl FnMut(T),
    ) -> Result<(), Error> {
        let chunks = values.into_iter().map(|value| encode(&value));
        let consume =
            |_, chunk: &[u8]| decode(chunk).map(&mut consume).map_err(|error| error.to_string());
        self.cluster().gather_chunks(chunks, consume).map_err(failed)
    }

    /// The threads that this rank is to compute on.
    pub fn threads(&self, options: &Options) -> Result<usize, Error> {
        Ok(cores::agree(&mut self.cluster(), options)?.threads.get())
    }

    /// Ends the work of every rank.
    pub fn fail(&self, message: String) -> Error {
        failed(self.cluster().fail(message))
    }

    /// Leaves, once every rank has come here.
    pub fn finish(self) -> Result<(), Error> {
        let last = Arc::into_inner(self.0)
            .map(|it| it.into_inner().unwrap_or_else(PoisonError::into_inner));
        last.map_or(Ok(()), Cluster::finish).map_err(failed)
    }
}
