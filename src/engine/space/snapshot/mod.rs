//! The cells of a space between two times, in a form that owes nothing to how they are held.
//!
//! A snapshot is a list of *parcels*, each a small box of cells, so that neither end holds more
//! than one at a time. Checkpoints store parcels, and nodes pass them to move cells.

mod format;
mod load;
mod save;
#[cfg(test)]
mod tests;

pub(crate) use load::Loading;
