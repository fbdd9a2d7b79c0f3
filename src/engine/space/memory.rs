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

/// The bytes that can still be had without the system killing a process, where it says.
pub(super) fn available() -> Option<u64> {
    let info = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = |key: &str| {
        info.lines()
            .find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse::<u64>().ok())
    };
    let machine = (kibibytes("MemAvailable:")? + kibibytes("SwapFree:").unwrap_or(0)) * 1024;
    let container = std::fs::read_to_string("/sys/fs/cgroup/memory.max")
        .ok()
        .and_then(|limit| limit.trim().parse().ok());
    Some(machine.min(container.unwrap_or(u64::MAX)))
}
