//! The numbers by which hosts know the parameters.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};

use panoply_engine::{Product, lock};

/// A hash of the id, so that it stays when parameters are added. VST3 keeps the top bit for hosts.
fn number(id: &str) -> u32 {
    id.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into())) & !(1 << 31)
}

pub(crate) struct Numbers {
    product: Product,
    by_index: Vec<u32>,
    indices: HashMap<u32, usize>,
}

impl Numbers {
    /// A product's instances share one. Every automated block searches it, so in a mix it then stays in the cache.
    pub(crate) fn shared(product: Product) -> Arc<Self> {
        static LATEST: Mutex<Weak<Numbers>> = Mutex::new(Weak::new());
        let mut latest = lock(&LATEST);
        let existing = latest.upgrade().filter(|numbers| numbers.product == product);
        let numbers = existing.unwrap_or_else(|| Arc::new(Self::new(product)));
        *latest = Arc::downgrade(&numbers);
        numbers
    }

    fn new(product: Product) -> Self {
        let table = product.table();
        let by_index: Vec<u32> = table.indices().map(|index| number(&table.id(index))).collect();
        let indices = by_index.iter().copied().zip(0..).collect();
        Self { product, by_index, indices }
    }

    pub(crate) fn of(&self, index: usize) -> u32 {
        self.by_index[index]
    }

    pub(crate) fn index(&self, number: u32) -> Option<usize> {
        self.indices.get(&number).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameter_numbers_are_unique_and_stay() {
        // "ab" is 97 · 31 + 98.
        assert_eq!(number("ab"), 3105);
        for product in Product::ALL {
            assert_eq!(
                Numbers::shared(product).indices.len(),
                product.table().indices().len(),
                "{product:?}"
            );
        }
    }
}
