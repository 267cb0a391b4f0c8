//! A product's parameters in the host's order, and a value for each.

use std::collections::HashMap;

use panoply_formats::text::quote;

use super::Spec;
use crate::MAX_CHANNELS;

/// The first source's parameters, the global ones, then those of the other sources.
#[derive(Debug)]
pub struct Table {
    /// Each parameter, and its source counted from 0.
    entries: Vec<(&'static Spec, Option<usize>)>,
    /// By slot.
    firsts: [Option<usize>; 64],
    globals: usize,
    per_source: usize,
    ids: HashMap<String, usize>,
}

impl Table {
    pub(crate) fn new(per_source: &[&'static Spec], globals: &[&'static Spec]) -> Self {
        let source = |n: usize| per_source.iter().map(move |spec| (*spec, Some(n)));
        let entries: Vec<_> = source(0)
            .chain(globals.iter().map(|spec| (*spec, None)))
            .chain((1..MAX_CHANNELS).flat_map(source))
            .collect();
        let mut firsts = [None; 64];
        per_source
            .iter()
            .chain(globals)
            .enumerate()
            .for_each(|(index, spec)| firsts[spec.slot] = Some(index));
        let mut table = Self {
            entries,
            firsts,
            globals: globals.len(),
            per_source: per_source.len(),
            ids: HashMap::new(),
        };
        table.ids = table.indices().map(|index| (table.id(index), index)).collect();
        table
    }

    pub fn indices(&self) -> std::ops::Range<usize> {
        0..self.entries.len()
    }

    pub fn spec(&self, index: usize) -> &'static Spec {
        self.entries[index].0
    }

    /// The source that a parameter belongs to, counted from 0. In Monitor it is a channel.
    pub fn source(&self, index: usize) -> Option<usize> {
        self.entries[index].1
    }

    pub fn id(&self, index: usize) -> String {
        let (spec, source) = self.entries[index];
        source.map_or_else(|| spec.id.to_owned(), |n| format!("{}_{}", spec.id, n + 1))
    }

    pub fn name(&self, index: usize) -> String {
        let (spec, source) = self.entries[index];
        source.map_or_else(|| spec.name.to_owned(), |n| format!("{} {}", spec.name, n + 1))
    }

    /// Where a parameter is, if this product has it. A global one ignores `source`.
    #[inline]
    pub fn index(&self, spec: &Spec, source: usize) -> Option<usize> {
        let first = self.firsts[spec.slot].filter(|&first| std::ptr::eq(self.entries[first].0, spec))?;
        if first >= self.per_source || source == 0 {
            return Some(first);
        }
        (source < MAX_CHANNELS).then(|| first + self.globals + source * self.per_source)
    }

    pub fn find(&self, id: &str) -> Option<usize> {
        self.ids.get(id).copied()
    }

    /// An id and a value as a user typed them.
    pub fn parse(&self, id: &str, value: &str) -> Result<(usize, f64), String> {
        let id = id.trim().to_lowercase();
        let index = self.find(&id).ok_or_else(|| match self.find(&format!("{id}_1")) {
            Some(_) => format!("{id} needs a number after it, as in {id}_1"),
            None => format!("there is no parameter {}; `panoply params` lists them", quote(&id)),
        })?;
        Ok((index, self.spec(index).parse(value).map_err(|cause| format!("{id} {cause}"))?))
    }
}

/// Plain values. A parameter that the product lacks reads as its default.
#[derive(Clone, Debug)]
pub struct Values {
    table: &'static Table,
    pub(crate) data: Vec<f64>,
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        self.data == other.data
    }
}

impl Values {
    pub fn defaults(table: &'static Table) -> Self {
        Self { table, data: table.entries.iter().map(|entry| entry.0.default).collect() }
    }

    pub fn table(&self) -> &'static Table {
        self.table
    }

    pub fn at(&self, index: usize) -> f64 {
        self.data[index]
    }

    pub fn put(&mut self, index: usize, value: f64) {
        self.data[index] = self.table.spec(index).snap(value);
    }

    /// A source's value.
    #[inline]
    pub fn of(&self, spec: &Spec, source: usize) -> f64 {
        self.table.index(spec, source).map_or(spec.default, |index| self.data[index])
    }

    #[inline]
    pub fn get(&self, spec: &Spec) -> f64 {
        self.of(spec, 0)
    }

    pub fn is_on(&self, spec: &Spec) -> bool {
        self.get(spec) > 0.5
    }

    /// The name of a choice's option.
    pub fn chosen(&self, spec: &Spec) -> &'static str {
        let super::Kind::Choice(options) = spec.kind else { return "" };
        options[self.get(spec).round() as usize]
    }

    /// A level in decibels as an amplitude ratio.
    pub fn ratio(&self, spec: &Spec) -> f64 {
        Some(self.get(spec)).filter(|&db| db != 0.0).map_or(1.0, panoply_dsp::from_db)
    }

    /// Takes `id=value`.
    pub fn assign(&mut self, assignment: &str) -> Result<(), String> {
        let (id, value) = assignment
            .split_once('=')
            .ok_or_else(|| format!("{} is not of the form id=value", quote(assignment)))?;
        self.table.parse(id, value).map(|(index, value)| self.put(index, value))
    }
}
