//! Refuses a space that cannot fit in memory, before any is taken.

use super::SpaceError;
use super::compile::Book;
use super::grid::Grid;
use crate::model::CellSpace;

/// A space below this size is not worth asking the system about.
const SURELY_FITS: u64 = 64 << 20;

pub(super) fn check(space: &CellSpace, book: &Book, grid: &Grid) -> Result<(), SpaceError> {
    // A byte for each plane, and one for all that is kept for blocks.
    let planes = space.ports.len() + book.written_ports.len() + book.variables.len() + 1;
    let bytes = (grid.sites() as u64).saturating_mul(planes as u64);
    match (bytes > SURELY_FITS).then(available).flatten() {
        Some(available) if bytes > available => {
            Err(SpaceError::TooLarge { space: space.name.clone(), bytes, available })
        }
        _ => Ok(()),
    }
}

/// The bytes that can still be had without the system refusing them or killing a process, where
/// it says: on the machine, in a container, and under `ulimit -v`.
pub(super) fn available() -> Option<u64> {
    let kibibytes = |file, key| number_in(file, key).map(|count| count * 1024);
    let machine = kibibytes("/proc/meminfo", "MemAvailable:")?
        + kibibytes("/proc/meminfo", "SwapFree:").unwrap_or(0);
    let container = number_in("/sys/fs/cgroup/memory.max", "");
    let addresses = number_in("/proc/self/limits", "Max address space")
        .map(|limit| limit.saturating_sub(kibibytes("/proc/self/status", "VmSize:").unwrap_or(0)));
    [container, addresses].into_iter().flatten().chain([machine]).min()
}

/// The number after the key that opens a line. Where there is no limit, a word stands there.
fn number_in(file: &str, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}
