//! Software prefetching. The processor's own prefetchers lose track among a block's many short lists.

use phivol_simd::{Pack, prefetch};

/// Prefetches `count` entries from `first` on, as far as the list reaches.
#[inline(always)]
pub(crate) fn fetch<T>(list: &[T], first: usize, count: usize) {
    let wanted = &list[first.min(list.len())..(first + count).min(list.len())];
    wanted.iter().step_by((size_of::<Pack>() / size_of::<T>()).max(1)).for_each(prefetch);
}
