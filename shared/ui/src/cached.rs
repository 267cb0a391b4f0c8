//! A result that is kept until its cause changes.

struct Entry<K, V> {
    key: K,
    value: V,
}

pub(crate) struct Cached<K, V> {
    entry: Option<Entry<K, V>>,
}

impl<K, V> Default for Cached<K, V> {
    fn default() -> Self {
        Self { entry: None }
    }
}

impl<K: PartialEq + Clone, V> Cached<K, V> {
    /// The value for `key`, which is made unless it is the last one's.
    pub(crate) fn get(&mut self, key: &K, make: impl FnOnce() -> V) -> &mut V {
        if self.entry.as_ref().is_some_and(|entry| entry.key != *key) {
            self.entry = None;
        }
        &mut self.entry.get_or_insert_with(|| Entry { key: key.clone(), value: make() }).value
    }

    pub(crate) fn last(&self) -> Option<&V> {
        self.entry.as_ref().map(|entry| &entry.value)
    }
}
