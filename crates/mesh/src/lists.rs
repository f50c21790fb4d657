//! Lists of indices, stored end to end.

/// The index that stands for no cell or node.
pub(crate) const NONE: u32 = u32::MAX;

/// Many short lists in one allocation.
#[derive(Clone)]
pub struct Lists<T = u32> {
    ends: Vec<usize>,
    pub(crate) items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { ends: Vec::new(), items: Vec::new() }
    }
}

impl Lists {
    /// Creates lists of these `lengths`, filled with an index that stands for nothing.
    pub fn blank(lengths: impl Iterator<Item = usize>) -> Self {
        Self::filled(lengths, NONE)
    }
}

impl<T: Copy> Lists<T> {
    fn filled(lengths: impl Iterator<Item = usize>, item: T) -> Self {
        let mut total = 0;
        let ends = lengths.map(|length| {
            total += length;
            total
        });
        Self { ends: ends.collect(), items: vec![item; total] }
    }

    /// Deals items out to so many lists, in their order. Each of the `entries` is a list's index and an item.
    pub(crate) fn dealt(count: usize, entries: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let Some((_, first)) = entries.clone().next() else { return Self { ends: vec![0; count], items: Vec::new() } };
        let mut counts = vec![0u32; count];
        entries.clone().for_each(|(list, _)| counts[list] += 1);
        let mut lists = Self::filled(counts.iter_mut().map(|length| std::mem::take(length) as usize), first);
        entries.for_each(|(list, item)| {
            lists.get_mut(list)[counts[list] as usize] = item;
            counts[list] += 1;
        });
        lists
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    fn span(&self, list: usize) -> std::ops::Range<usize> {
        list.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[list]
    }

    /// Returns the items of one `list`.
    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.span(list)]
    }

    /// Returns the items of one `list`, to be changed.
    pub fn get_mut(&mut self, list: usize) -> &mut [T] {
        let span = self.span(list);
        &mut self.items[span]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[T]> + Clone {
        (0..self.len()).map(|list| self.get(list))
    }

    pub(crate) fn push(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
        self.close();
    }

    /// Makes a list of the `items` that have been added since the last one.
    pub(crate) fn close(&mut self) {
        self.ends.push(self.items.len());
    }

    pub(crate) fn clear(&mut self) {
        self.ends.clear();
        self.items.clear();
    }
}
