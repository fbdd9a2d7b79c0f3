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

impl Buffering {
    fn buffers(self) -> usize {
        if self == Buffering::Double { 2 } else { 1 }
    }
}

/// The bytes that one batch may use, in a store of some size with so many buffers. This and each
/// buffer's address are multiples of 128.
pub fn buffer_len(size: usize, buffers: usize) -> usize {
    size / buffers / ALIGNMENT * ALIGNMENT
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
    pub fn new(size: usize, buffering: Buffering) -> LocalStore {
        let bytes = vec![0; size + ALIGNMENT].into_boxed_slice();
        let start = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        LocalStore { bytes, start, buffer_len: buffer_len(size, buffering.buffers()), buffering }
    }

    /// Grows, and loses what it holds, unless each buffer has so many bytes already.
    #[inline]
    pub fn reserve(&mut self, buffer_len: usize) {
        if buffer_len > self.buffer_len {
            let size = buffer_len.next_multiple_of(ALIGNMENT) * self.buffering.buffers();
            *self = LocalStore::new(size, self.buffering);
        }
    }

    /// All its buffers as one, for work that takes several steps between two transfers.
    #[inline]
    pub fn whole(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..][..self.buffer_len * self.buffering.buffers()]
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
