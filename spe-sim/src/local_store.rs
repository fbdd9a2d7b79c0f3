//! The memory that a thread computes in, and the pipeline that moves batches through it.

/// Two cache lines, which processors fetch together, and a multiple of every vector's size.
const ALIGNMENT: usize = 128;

/// Work that passes through a local store, one batch at a time.
///
/// Each batch is fetched, computed and put in one buffer, which starts with whatever an earlier
/// batch left there. Under [`Buffering::Double`], a batch is fetched before the one ahead of it
/// is computed and put.
pub trait Job: Send {
    /// What describes the batch in a buffer.
    type Batch;

    /// Transfers the next batch in. It is not called again once it has returned `None`.
    fn fetch(&mut self, buffer: &mut [u8]) -> Option<Self::Batch>;

    /// Computes a batch where it lies.
    fn compute(&mut self, batch: &mut Self::Batch, buffer: &mut [u8]);

    /// Transfers a batch's results out.
    fn put(&mut self, batch: Self::Batch, buffer: &[u8]);
}

/// How many batches a local store holds at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Buffering {
    /// One, which has the whole store.
    Single,
    /// Two: the next is fetched into one half before the other half is computed.
    Double,
}

/// One thread's buffers.
pub struct LocalStore {
    bytes: Box<[u8]>,
    /// Where the first aligned byte is.
    start: usize,
    buffer_len: usize,
    buffering: Buffering,
}

impl LocalStore {
    /// Pages that no batch touches cost nothing, since the system zeroes them on demand.
    pub(crate) fn new(size: usize, buffering: Buffering) -> LocalStore {
        let bytes = vec![0; size + ALIGNMENT].into_boxed_slice();
        let start = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        let part = match buffering {
            Buffering::Single => size,
            Buffering::Double => size / 2,
        };
        LocalStore { bytes, start, buffer_len: part - part % ALIGNMENT, buffering }
    }

    #[inline]
    pub(crate) fn buffer_len(&self) -> usize {
        self.buffer_len
    }

    /// Runs every batch of a job.
    #[inline]
    pub fn run<J: Job>(&mut self, job: &mut J) {
        let (mut current, rest) = self.bytes[self.start..].split_at_mut(self.buffer_len);
        let mut spare = (self.buffering == Buffering::Double).then(|| &mut rest[..self.buffer_len]);
        let mut next = job.fetch(current);
        while let Some(mut batch) = next {
            let ahead = spare.as_mut().and_then(|spare| job.fetch(spare));
            job.compute(&mut batch, current);
            job.put(batch, current);
            next = match &mut spare {
                Some(spare) => {
                    std::mem::swap(&mut current, spare);
                    ahead
                }
                None => job.fetch(current),
            };
        }
    }
}
