//! Refuses what cannot fit in memory, before any is taken.

use std::path::Path;

use super::SpaceError;
use crate::model::CellSpace;

/// Fewer bytes are not worth asking the system about.
const SURELY_FITS: u64 = 64 << 20;

/// The bytes that are available, if so many are not.
fn shortage(bytes: u64) -> Option<u64> {
    (bytes > SURELY_FITS).then(available).flatten().filter(|&available| bytes > available)
}

pub(super) fn has_room(bytes: u64) -> bool {
    shortage(bytes).is_none()
}

pub(super) fn check(space: &CellSpace, bytes: u64) -> Result<(), SpaceError> {
    let too_large =
        |available| SpaceError::TooLarge { space: space.name.clone(), bytes, available };
    shortage(bytes).map(too_large).map_or(Ok(()), Err)
}

/// The bytes that can still be had without the system refusing them or killing a process, where
/// it says: on the machine, in each cgroup around the process, and under `ulimit -v`.
fn available() -> Option<u64> {
    available_under(Path::new("/"))
}

/// `root` is the folder that holds `proc` and the cgroups' mounts.
fn available_under(root: &Path) -> Option<u64> {
    let kibibytes = |file, key| number_in(&root.join(file), key).map(|count| count * 1024);
    let swap = kibibytes("proc/meminfo", "SwapFree:").unwrap_or(0);
    let machine = kibibytes("proc/meminfo", "MemAvailable:").map(|memory| memory + swap);
    let addresses = number_in(&root.join("proc/self/limits"), "Max address space")
        .map(|limit| limit.saturating_sub(kibibytes("proc/self/status", "VmSize:").unwrap_or(0)));
    [machine, addresses, available_in_cgroups(root, swap)].into_iter().flatten().min()
}

/// The least that any cgroup of the process, or one above it, has left. A scheduler sets its limit
/// on the job, some levels above the task.
fn available_in_cgroups(root: &Path, swap: u64) -> Option<u64> {
    let read = |file| std::fs::read_to_string(root.join(file)).unwrap_or_default();
    let (memberships, mounts) = (read("proc/self/cgroup"), read("proc/self/mountinfo"));
    let has_memory = |controllers: &str| controllers.split(',').any(|name| name == "memory");
    let in_mount = |line: &str| {
        let (mount, file_system) = line.split_once(" - ")?;
        let is_v2 = match file_system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => true,
            ["cgroup", _, controllers] if has_memory(controllers) => false,
            _ => return None,
        };
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            (if is_v2 { controllers.is_empty() } else { has_memory(controllers) }).then_some(path)
        });
        let mut fields = mount.split(' ').skip(3);
        let (top, mount_point) = (fields.next()?, fields.next()?);
        let folder = root.join(mount_point.trim_start_matches('/'));
        // A container may be shown its own cgroup under another name than the host's.
        let below_top = own.and_then(|own| Path::new(own).strip_prefix(top).ok());
        let levels = below_top.unwrap_or(Path::new("")).ancestors();
        levels.filter_map(|level| available_in_cgroup(&folder.join(level), swap)).min()
    };
    let usual = "0 0 0:0 / /sys/fs/cgroup rw - cgroup2 none rw\n\
                 0 0 0:0 / /sys/fs/cgroup/memory rw - cgroup none memory";
    mounts.lines().chain(usual.lines()).filter_map(in_mount).min()
}

/// What one cgroup, of version 2 or 1, has left. Its page cache gives way, so that is not counted.
fn available_in_cgroup(folder: &Path, swap: u64) -> Option<u64> {
    let number = |file, key| number_in(&folder.join(file), key);
    let (limit, used) = match number("memory.max", "") {
        Some(limit) => {
            let swap = number("memory.swap.max", "").map_or(swap, |limit| limit.min(swap));
            (limit.saturating_add(swap), number("memory.stat", "anon "))
        }
        None => {
            // This one takes in the levels above that a container cannot see.
            let inherited = number("memory.stat", "hierarchical_memory_limit ");
            let limit = number("memory.limit_in_bytes", "")?.min(inherited.unwrap_or(u64::MAX));
            let with_swap = number("memory.memsw.limit_in_bytes", "").unwrap_or(u64::MAX);
            (limit.saturating_add(swap).min(with_swap), number("memory.stat", "total_rss "))
        }
    };
    Some(limit.saturating_sub(used.unwrap_or(0)))
}

/// The number after the key that opens a line. Where there is no limit, a word stands there.
fn number_in(file: &Path, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On a machine with 1,024,000 bytes free and 1,024 of swap.
    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::TempDir::new().unwrap();
        let machine = ("proc/meminfo", "MemAvailable: 1000 kB\nSwapFree: 1 kB\n");
        for (name, text) in files.iter().chain([&machine]) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        available_under(root.path())
    }

    #[test]
    fn the_tightest_level_of_version_2_counts() {
        let files = [
            ("proc/self/cgroup", "0::/slurm/job/task\n"),
            ("sys/fs/cgroup/slurm/job/task/memory.max", "max\n"),
            ("sys/fs/cgroup/other/memory.max", "5\n"),
            ("sys/fs/cgroup/slurm/memory.max", "90000\n"),
            ("sys/fs/cgroup/slurm/job/memory.max", "50000\n"),
            ("sys/fs/cgroup/slurm/job/memory.swap.max", "0\n"),
            ("sys/fs/cgroup/slurm/job/memory.stat", "anon_thp 7\nanon 2000\nfile 40000\n"),
        ];
        let found = [3, 4, 5, 6, 7].map(|count| available_with(&files[..count]).unwrap());
        assert_eq!(found, [1_025_024, 91_024, 51_024, 50_000, 48_000]);
    }

    #[test]
    fn version_1_is_found_where_it_is_mounted() {
        let files = [
            ("proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/docker/a/job/task\n0::/\n"),
            ("proc/self/mountinfo", "9 8 0:7 /docker/a /cg rw shared:3 - cgroup x rw,blkio,memory"),
            ("cg/job/task/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/job/memory.limit_in_bytes", "70000\n"),
            ("cg/job/memory.memsw.limit_in_bytes", "70000\n"),
            ("cg/job/task/memory.stat", "hierarchical_memory_limit 30000\ntotal_rss 24\n"),
        ];
        let found = [3, 4, 5, 6].map(|count| available_with(&files[..count]).unwrap());
        assert_eq!(found, [1_025_024, 71_024, 70_000, 31_000]);
    }
}
