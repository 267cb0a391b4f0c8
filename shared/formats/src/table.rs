//! Tables with named columns, as spreadsheets save them.

use crate::Result;
use crate::text::{number, on_line, quote};

/// How many rows may stand above the header.
const MAX_TITLE: usize = 50;
const DELIMITERS: [u8; 5] = [b';', b'\t', b',', b'|', b' '];

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

/// The rows that are neither blank nor comments.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> + '_ {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    reader.into_records().flatten().filter_map(move |record| {
        // A record's position is that of the blank lines before it.
        let start = record.position()?;
        let from_start = &text.as_bytes()[start.byte() as usize..];
        let blank_lines = from_start.iter().take_while(|&&byte| byte == b'\n').count();
        let line = start.line() as usize + blank_lines;

        let cells = record.iter().map(str::trim).filter(|cell| delimiter != b' ' || !cell.is_empty());
        let mut cells: Vec<String> = cells.map(unquoted).collect();
        let last_filled = cells.iter().rposition(|cell| !cell.is_empty())?;
        cells.truncate(last_filled + 1);

        let heads_numbers = cells[0] == "#" && delimiter != b' ';
        let is_comment = from_start.trim_ascii_start().starts_with(b"#")
            && !heads_numbers
            && !is_failed_formula(&cells[0]);
        (!is_comment).then_some(Row { line, cells })
    })
}

/// Removes quotes that the CSV reader leaves, because a space came before them.
fn unquoted(cell: &str) -> String {
    let inside = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
    inside.filter(|inside| !inside.contains('"')).unwrap_or(cell).to_owned()
}

/// What a spreadsheet writes in place of a number, such as #DIV/0! or #N/A. Its row is no comment.
fn is_failed_formula(cell: &str) -> bool {
    let shouts = cell.chars().all(|c| c.is_uppercase() || "#/0!?".contains(c));
    shouts && (cell.ends_with(['!', '?']) || ["#N/A", "#NV", "#N/D"].contains(&cell))
}

/// The rows of a table with no header, from the first that has `columns` numbers.
pub fn numeric(text: &str, columns: usize) -> Option<impl Iterator<Item = Row> + '_> {
    DELIMITERS.into_iter().find_map(|delimiter| {
        let numbers = |row: &Row| row.cells.iter().filter(|cell| number(cell).is_ok()).count();
        // A damaged first row is no title, and must not be skipped as one.
        let (first, _) =
            rows(text, delimiter).take(MAX_TITLE).enumerate().find(|(_, row)| numbers(row) > columns / 2)?;
        let fits = rows(text, delimiter)
            .skip(first)
            .take(3)
            .any(|row| row.cells.len() == columns && numbers(&row) == columns);
        fits.then(|| rows(text, delimiter).skip(first))
    })
}

/// A column's heading, in lower case: "Delay (ms)" and "delay_ms" are the same.
struct Heading {
    name: String,
    unit: String,
}

fn heading(cell: &str) -> Heading {
    const UNITS: &[&str] =
        &["m", "cm", "mm", "ft", "deg", "degrees", "°", "rad", "s", "sec", "seconds", "ms", "db", "linear"];
    let cell = cell.to_lowercase();
    let words = |text: &str| {
        text.split(|c: char| !c.is_alphanumeric() && !"°#".contains(c))
            .filter(|word| !word.is_empty())
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    if let Some((name, unit)) = cell.split_once(['(', '[']) {
        return Heading { name: words(name).concat(), unit: words(unit).concat() };
    }
    let mut words = words(&cell);
    let unit = if words.len() > 1 { words.pop_if(|word| UNITS.contains(&word.as_str())) } else { None };
    Heading { name: words.concat(), unit: unit.unwrap_or_default() }
}

/// A column's names, the usual one first.
pub type Column = &'static [&'static str];

/// A column of numbers in a table.
#[derive(Clone, Copy)]
pub struct NumberColumn {
    pub place: usize,
    /// What turns its unit into ours.
    factor: f64,
}

pub struct Table<'a> {
    text: &'a str,
    delimiter: u8,
    header: Row,
    headings: Vec<Heading>,
}

impl<'a> Table<'a> {
    /// Finds the first row that names all columns of one of the `wanted` sets.
    pub fn find(text: &'a str, wanted: &[&[Column]]) -> Option<Self> {
        let mut tables = DELIMITERS.into_iter().flat_map(|delimiter| {
            rows(text, delimiter).take(MAX_TITLE).map(move |header| Self {
                text,
                delimiter,
                headings: header.cells.iter().map(|cell| heading(cell)).collect(),
                header,
            })
        });
        tables.find(|table| {
            wanted.iter().any(|set| set.iter().all(|column| table.places(column).next().is_some()))
        })
    }

    fn places(&self, column: Column) -> impl Iterator<Item = usize> {
        (0..self.headings.len()).filter(move |&n| column.contains(&self.headings[n].name.as_str()))
    }

    /// Where a column is, if it is there. Of two names for it, the earlier in `column` counts.
    pub fn column(&self, column: Column) -> Result<Option<usize>> {
        let name_at = |place: usize| self.headings[place].name.as_str();
        let rank = |place: &usize| column.iter().position(|name| *name == name_at(*place));
        let Some(best) = self.places(column).min_by_key(rank) else { return Ok(None) };
        if self.places(column).any(|place| place != best && name_at(place) == name_at(best)) {
            let cause = format!("two columns are called {}", quote(&self.header.cells[best]));
            return on_line(self.header.line, Err(cause));
        }
        Ok(Some(best))
    }

    pub fn unit(&self, place: usize) -> &str {
        &self.headings[place].unit
    }

    /// A column of numbers, whose unit is none or one of `units`, each with its factor.
    pub fn measure(&self, column: Column, units: &[(&str, f64)]) -> Result<Option<NumberColumn>> {
        let Some(place) = self.column(column)? else { return Ok(None) };
        let known = units.iter().chain(&[("", 1.0)]).find(|(unit, _)| *unit == self.unit(place));
        let Some(&(_, factor)) = known else {
            let cause = format!("the unit of {} is not known", quote(&self.header.cells[place]));
            return on_line(self.header.line, Err(cause));
        };
        Ok(Some(NumberColumn { place, factor }))
    }

    /// Hands each row below the header to `read`, and puts the line into any error.
    pub fn each(&self, mut read: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        for row in rows(self.text, self.delimiter)
            .filter(|row| row.line > self.header.line && row.cells != self.header.cells)
        {
            if row.cells.len() > self.header.cells.len() {
                let counts =
                    format!("it has {} cells, and the header {}", row.cells.len(), self.header.cells.len());
                return on_line(
                    row.line,
                    Err(format!("{counts}; decimal commas need semicolons between the cells")),
                );
            }
            on_line(row.line, read(&row))?;
        }
        Ok(())
    }

    /// The number in a column that [`Self::measure`] found, unless the cell is empty.
    pub fn number(&self, row: &Row, column: Option<NumberColumn>) -> Result<Option<f64>> {
        let Some(NumberColumn { place, factor }) = column else { return Ok(None) };
        let Some(cell) = row.cell(Some(place)) else { return Ok(None) };
        self.unambiguous(cell)?;
        number(cell)
            .map(|value| Some(value * factor))
            .map_err(|cause| format!("{}: {cause}", self.header.cells[place]))
    }

    /// Between commas, "1,000" may be a thousand or one.
    pub fn unambiguous(&self, cell: &str) -> Result<()> {
        let grouped = cell
            .split_once(',')
            .is_some_and(|(whole, rest)| rest.len() == 3 && !whole.trim_start_matches(['-', '0']).is_empty());
        if grouped && self.delimiter == b',' {
            return Err(format!(
                "the comma in {} may mark thousands or decimals; write a decimal point or none",
                quote(cell)
            ));
        }
        Ok(())
    }
}

impl Row {
    /// A cell that is there and not empty.
    pub fn cell(&self, column: Option<usize>) -> Option<&str> {
        self.cells.get(column?).map(String::as_str).filter(|cell| !cell.is_empty())
    }
}

pub const SECONDS: &[(&str, f64)] = &[("s", 1.0), ("sec", 1.0), ("seconds", 1.0), ("ms", 1e-3)];
