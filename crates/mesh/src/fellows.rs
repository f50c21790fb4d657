//! Groups items that are joined in pairs.

/// Returns the lowest of the items that each of so many is joined to, by any chain of `pairs`.
pub(crate) fn lowest_fellows(count: usize, pairs: impl IntoIterator<Item = [u32; 2]>) -> Vec<u32> {
    // Each item leads to a lower one of its group, or to itself.
    let mut leads: Vec<u32> = (0..count as u32).collect();
    for pair in pairs {
        let [one, other] = pair.map(|mut item| {
            while leads[item as usize] != item {
                leads[item as usize] = leads[leads[item as usize] as usize];
                item = leads[item as usize];
            }
            item
        });
        leads[one.max(other) as usize] = one.min(other);
    }
    (0..count).for_each(|item| leads[item] = leads[leads[item] as usize]);
    leads
}
