//! Operations between runs in which every rank takes part.

use crate::cluster::Poll;
use crate::{Cluster, Error, Rank};

/// Each of these fails if any rank has failed, or fails while this one is waiting.
impl Cluster {
    /// Checks that every rank has the same version of this crate and the same `fingerprint`, such
    /// as a hash of the model, the seed and the program's version.
    pub fn check_fingerprint(&mut self, fingerprint: &[u8]) -> Result<(), Error> {
        let own = [env!("CARGO_PKG_VERSION").as_bytes(), &[0], fingerprint].concat();
        let all = self.gather(own)?;
        if let Some((rank, _)) = Rank::all(all.len()).zip(&all).find(|(_, other)| **other != all[0])
        {
            let message = format!("{rank} has another model, settings or version than rank 0");
            return Err(self.fail(message));
        }
        self.broadcast(Vec::new()).map(drop)
    }

    /// Gives every rank the `bytes` of rank 0. Those of the others are ignored.
    pub fn broadcast(&mut self, bytes: Vec<u8>) -> Result<Vec<u8>, Error> {
        self.begin_operation()?;
        if self.rank() != Rank::ROOT {
            return Ok(self.await_packet()?.1);
        }
        self.others().for_each(|to| self.send(to, bytes.clone()));
        Ok(bytes)
    }

    /// Gives rank 0 the `bytes` of every rank, in order, and the others an empty list.
    ///
    /// Nobody sends until rank 0 is here, so a map gathered band by band is never held whole.
    pub fn gather(&mut self, bytes: Vec<u8>) -> Result<Vec<Vec<u8>>, Error> {
        self.broadcast(Vec::new())?;
        self.begin_operation()?;
        if self.rank() == Rank::ROOT {
            return self.await_all(bytes);
        }
        self.send(Rank::ROOT, bytes);
        Ok(Vec::new())
    }

    /// Gives `consume`, on rank 0, all chunks of rank 0, then all of rank 1, and so on. Rank 0 holds
    /// two chunks at most. An error from `consume` ends every rank.
    pub fn gather_chunks(
        &mut self,
        chunks: impl IntoIterator<Item = Vec<u8>>,
        mut consume: impl FnMut(Rank, &[u8]) -> Result<(), String>,
    ) -> Result<(), Error> {
        // A chunk is sent with one byte more, so that an empty packet can mean the end.
        self.begin_operation()?;
        if self.rank() != Rank::ROOT {
            let marked = chunks.into_iter().map(|mut chunk| {
                chunk.push(0);
                chunk
            });
            for packet in marked.chain([Vec::new()]) {
                self.await_packet()?;
                self.send(Rank::ROOT, packet);
            }
            return Ok(());
        }
        for chunk in chunks {
            consume(Rank::ROOT, &chunk).map_err(|message| self.fail(message))?;
        }
        for rank in self.others() {
            self.send(rank, Vec::new());
            while let Some((_, chunk)) = self.await_packet()?.1.split_last() {
                self.send(rank, Vec::new());
                consume(rank, chunk).map_err(|message| self.fail(message))?;
            }
        }
        Ok(())
    }

    /// Sends `parts[r]` to rank `r`, and gives what each rank sent to this one, in order.
    pub fn all_to_all(&mut self, mut parts: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, Error> {
        self.begin_operation()?;
        if parts.len() != self.size() {
            return Err(self.fail(format!("{} parts for {} ranks", parts.len(), self.size())));
        }
        self.others().for_each(|to| self.send(to, std::mem::take(&mut parts[to.index()])));
        self.await_all(parts.swap_remove(self.rank().index()))
    }

    fn await_all(&mut self, own: Vec<u8>) -> Result<Vec<Vec<u8>>, Error> {
        let mut all = vec![Vec::new(); self.size()];
        all[self.rank().index()] = own;
        for _ in self.others() {
            let (from, packet) = self.await_packet()?;
            all[from.index()] = packet;
        }
        Ok(all)
    }

    fn await_packet(&mut self) -> Result<(Rank, Vec<u8>), Error> {
        self.drive(|cluster| Ok(cluster.receive()?.map_or(Poll::Idle, Poll::Done)))
    }
}
