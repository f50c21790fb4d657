//! Asks for memory while the processor has other work. Its own prefetchers lose track among a block's many short lists.

use phivol_simd::{Pack, prefetch};

/// Asks for `count` entries from the `first` on, as far as there are any.
#[inline(always)]
pub(crate) fn fetch<T>(list: &[T], first: usize, count: usize) {
    let wanted = &list[first.min(list.len())..(first + count).min(list.len())];
    wanted.iter().step_by((size_of::<Pack>() / size_of::<T>()).max(1)).for_each(prefetch);
}
