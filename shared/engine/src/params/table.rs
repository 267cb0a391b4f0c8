//! A product's parameters in the host's order, and a value for each.

use std::collections::HashMap;

use panoply_formats::text::quote;

use super::Spec;
use crate::MAX_CHANNELS;

/// The most [`Spec`]s that one product can have.
const MAX_SLOTS: usize = 96;

/// One parameter of a host's list.
#[derive(Clone, Copy, Debug)]
struct Entry {
    spec: &'static Spec,
    /// Counted from 0. A global parameter has none.
    source: Option<usize>,
}

/// A product's parameters: the first source's, the global ones, then those of the other sources.
#[derive(Debug)]
pub struct Table {
    entries: Vec<Entry>,
    /// The index of each spec's first entry, by its slot.
    firsts: [Option<usize>; MAX_SLOTS],
    globals: usize,
    per_source: usize,
    ids: HashMap<String, usize>,
}

impl Table {
    pub(crate) fn new(per_source: &[&'static Spec], globals: &[&'static Spec]) -> Self {
        let of_source =
            |source: usize| per_source.iter().map(move |&spec| Entry { spec, source: Some(source) });
        let mut entries: Vec<Entry> = of_source(0).collect();
        entries.extend(globals.iter().map(|&spec| Entry { spec, source: None }));
        let mut firsts = [None; MAX_SLOTS];
        for (index, entry) in entries.iter().enumerate() {
            firsts[entry.spec.slot] = Some(index);
        }
        entries.extend((1..MAX_CHANNELS).flat_map(of_source));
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

    /// Every parameter's index.
    pub fn indices(&self) -> std::ops::Range<usize> {
        0..self.entries.len()
    }

    /// A parameter's declaration.
    pub fn spec(&self, index: usize) -> &'static Spec {
        self.entries[index].spec
    }

    /// The source that a parameter belongs to, counted from 0. In Monitor it is a channel.
    pub fn source(&self, index: usize) -> Option<usize> {
        self.entries[index].source
    }

    /// A parameter's id, with its source's number: `azimuth_2`.
    pub fn id(&self, index: usize) -> String {
        let Entry { spec, source } = self.entries[index];
        source.map_or_else(|| spec.id.to_owned(), |source| format!("{}_{}", spec.id, source + 1))
    }

    /// A parameter's name, with its source's number: "Azimuth 2".
    pub fn name(&self, index: usize) -> String {
        let Entry { spec, source } = self.entries[index];
        source.map_or_else(|| spec.name.to_owned(), |source| format!("{} {}", spec.name, source + 1))
    }

    /// Whether the product has this parameter.
    pub fn has(&self, spec: &Spec) -> bool {
        self.index(spec, 0).is_some()
    }

    /// Where a parameter is, if this product has it. A global one ignores `source`.
    #[inline]
    pub fn index(&self, spec: &Spec, source: usize) -> Option<usize> {
        let first = self.firsts[spec.slot].filter(|&first| std::ptr::eq(self.entries[first].spec, spec))?;
        if first >= self.per_source || source == 0 {
            return Some(first);
        }
        (source < MAX_CHANNELS).then(|| first + self.globals + source * self.per_source)
    }

    /// The index of the parameter with this id.
    pub fn find(&self, id: &str) -> Option<usize> {
        self.ids.get(id).copied()
    }

    /// The index and the plain value, for an id and a value as a user typed them.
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
    /// Every parameter at its default.
    pub fn defaults(table: &'static Table) -> Self {
        Self { table, data: table.entries.iter().map(|entry| entry.spec.default).collect() }
    }

    /// The parameters that these are the values of.
    pub fn table(&self) -> &'static Table {
        self.table
    }

    /// A value by its parameter's index.
    pub fn at(&self, index: usize) -> f64 {
        self.data[index]
    }

    /// Sets a parameter, by its index, to the nearest value that it can take.
    pub fn put(&mut self, index: usize, value: f64) {
        self.data[index] = self.table.spec(index).snap(value);
    }

    /// Sets a source's parameter, or a global one. It leaves out one that the product lacks.
    pub fn set(&mut self, spec: &Spec, source: usize, value: f64) {
        if let Some(index) = self.table.index(spec, source) {
            self.put(index, value);
        }
    }

    /// A source's value.
    #[inline]
    pub fn of(&self, spec: &Spec, source: usize) -> f64 {
        self.table.index(spec, source).map_or(spec.default, |index| self.data[index])
    }

    /// A global parameter's value, or that of the first source.
    #[inline]
    pub fn get(&self, spec: &Spec) -> f64 {
        self.of(spec, 0)
    }

    /// Whether a switch is on, or a choice of two is at its second option.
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
        let decibels = self.get(spec);
        // Most levels stay at 0 dB, and are spared the power function.
        if decibels == 0.0 { 1.0 } else { panoply_dsp::from_db(decibels) }
    }

    /// Takes `id=value`.
    pub fn assign(&mut self, assignment: &str) -> Result<(), String> {
        let (id, value) = assignment
            .split_once('=')
            .ok_or_else(|| format!("{} is not of the form id=value", quote(assignment)))?;
        let (index, value) = self.table.parse(id, value)?;
        self.put(index, value);
        Ok(())
    }
}
