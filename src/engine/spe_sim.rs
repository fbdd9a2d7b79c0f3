//! A pool that runs everything on the host.
#![allow(dead_code, reason = "this build has no workers")]

pub enum Buffering {
    Single,
    Double,
}
pub enum Cores {
    All,
    Unpinned,
}
pub struct Config {
    pub threads: std::num::NonZeroUsize,
    pub local_store: usize,
    pub buffering: Buffering,
    pub cores: Cores,
}
pub struct Pool;

impl Pool {
    pub fn new(_: Config) -> Pool {
        Pool
    }
    pub fn threads(&self) -> usize {
        1
    }
    pub fn for_each<T>(
        &mut self,
        items: &mut [T],
        work: impl Fn(&mut T) + Sync,
    ) -> Result<(), String> {
        items.iter_mut().for_each(work);
        Ok(())
    }
}
