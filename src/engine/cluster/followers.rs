//! The other nodes, as the first holds them: MPI ranks, or threads that it starts.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use hybrid::{Channel, Cluster, Transport};

use super::World;
use super::member::{Member, serve};
use super::request::Request;
use crate::atomics::Class;
use crate::engine::Options;
use crate::error::Error;
use crate::model::Model;

/// As much as a main thread usually has, for compiling deep rules.
const STACK: usize = 8 << 20;

/// The other nodes. They leave when this is dropped.
pub(super) struct Followers {
    pub world: World,
    /// Those that are threads of this process.
    threads: Vec<JoinHandle<()>>,
    /// Whether they are waiting for a request.
    pub are_ready: bool,
}

impl Followers {
    /// The other ranks of a world.
    pub fn of(world: World) -> Followers {
        Followers { world, threads: Vec::new(), are_ready: false }
    }

    pub fn spawn(
        model: &Model,
        classes: &[Arc<dyn Class>],
        options: &Options,
    ) -> Result<Followers, Error> {
        let mut channels = Channel::mesh(options.nodes.get());
        let mut followers = Followers::of(World::new(channels.remove(0)));
        for channel in channels {
            let (model, classes, options) = (model.clone(), classes.to_vec(), options.clone());
            let thread = thread::Builder::new().name(format!("mads-node-{}", channel.rank().0));
            let thread = thread.stack_size(STACK).spawn(move || {
                let cluster = &mut Cluster::new(channel);
                let joined = Member::join(cluster, &model, classes, &options);
                // The first node reports it.
                let _ = serve(cluster, joined);
            });
            let refused =
                |error| Error::Node { message: format!("cannot start a thread: {error}") };
            followers.threads.push(thread.map_err(refused)?);
        }
        Ok(followers)
    }
}

impl Drop for Followers {
    fn drop(&mut self) {
        if !(self.are_ready && self.world.broadcast(&Request::Leave).is_ok()) {
            self.world.cluster().fail("the first node gave up");
        }
        // A panic there has already failed the run.
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
