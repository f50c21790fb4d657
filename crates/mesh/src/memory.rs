//! Checks whether a mesh fits in memory. Asking first turns a later abort into a message.

use crate::MeshError;
use crate::text::{number, rounded};
use std::fs;
use std::path::Path;

/// Returns the machine's available memory and swap in bytes, if Linux reports them.
fn free_bytes() -> Option<f64> {
    let text = fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes = |key: &str| {
        text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse::<f64>().ok())
    };
    Some(1024.0 * (kilobytes("MemAvailable:")? + kilobytes("SwapFree:").unwrap_or(0.0)))
}

/// Returns the lowest memory limit of the control groups above this process, as containers and batch systems set them.
fn allowed_bytes() -> Option<f64> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => Some(("/sys/fs/cgroup", group, "memory.max")),
        [_, "memory", group] => Some(("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes")),
        _ => None,
    });
    let files = limits.flat_map(|(root, group, name)| {
        Path::new(group.trim_start_matches('/')).ancestors().map(move |group| Path::new(root).join(group).join(name))
    });
    files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok()).reduce(f64::min)
}

/// Fails if there is not enough memory for the given number of `cells`, at `bytes_per_cell` each.
pub fn check_memory(cells: f64, bytes_per_cell: f64) -> Result<(), MeshError> {
    const NOT_WORTH_ASKING: f64 = 1e7;
    let needed = cells * bytes_per_cell;
    if needed < NOT_WORTH_ASKING {
        return Ok(());
    }
    let limit = free_bytes().into_iter().chain(allowed_bytes()).reduce(f64::min).filter(|limit| *limit < needed);
    // This meets a limit on the address space.
    let mut room = Vec::<u8>::new();
    if limit.is_none() && room.try_reserve_exact(needed as usize).is_ok() {
        drop(std::hint::black_box(room));
        return Ok(());
    }
    let gigabytes = |bytes: f64| number(rounded(bytes / 1e9, 2));
    let there = limit
        .map_or("more than this process may have".to_owned(), |limit| format!("and there are {}", gigabytes(limit)));
    let problem = format!("{cells} cells do not fit in memory: they need at least {} GB, {there}", gigabytes(needed));
    Err(MeshError::new(problem, "Ask for fewer cells, or for more memory"))
}
