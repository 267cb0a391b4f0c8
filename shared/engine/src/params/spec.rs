//! One parameter: its range, its text and how it moves.

use panoply_dsp::geometry::wrap;
use panoply_formats::text::{number, quote, yes_or_no};
use panoply_formats::units;

/// What sort of values a parameter takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Evenly spread over a host's range.
    Linear,
    /// Equal ratios are equal steps of a host's range.
    Logarithmic,
    /// From −180 to 180, and round again.
    Angle,
    /// Whole numbers.
    Whole,
    /// 0 for off, and 1 for on.
    Switch,
    /// The value is an index into these names.
    Choice(&'static [&'static str]),
}

/// What a change takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing more: it acts from its sample on.
    Live,
    /// It acts on the renderer's output, so it waits for the renderer's latency to stay on its sample.
    Late,
    /// New filters.
    Redesign,
    /// A new renderer.
    Rebuild,
}

/// A parameter's declaration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spec {
    /// Its name in state, the command and OSC. A source's parameter has `_n` after this.
    pub id: &'static str,
    /// As a host and the editor show it.
    pub name: &'static str,
    /// It may be empty.
    pub unit: &'static str,
    /// What the user will hear.
    pub help: &'static str,
    /// What sort of values it takes.
    pub kind: Kind,
    /// The lowest plain value.
    pub min: f64,
    /// The highest plain value.
    pub max: f64,
    /// The plain value of a new instance.
    pub default: f64,
    /// What a change takes.
    pub effect: Effect,
    /// The time constant in seconds. With 0 the renderer does the smoothing.
    pub(crate) smoothing: f64,
    /// A larger step is crossfaded to.
    pub(crate) jump: f64,
    /// Unique within a product, so that a value is found without a search.
    pub(crate) slot: usize,
    /// It belongs to the listener, and so does not concern the sources of a product that ignores the head.
    pub(crate) is_for_listener: bool,
    /// What keeps the sound of state of format 1, which lacks this parameter.
    pub(crate) format_1_value: Option<f64>,
    /// The value goes as the cube of a host's share of the range, which gives the low end most of a lane.
    is_cubic: bool,
    /// The bottom of the range is no level, and is written "off".
    is_off_at_bottom: bool,
    /// What the editor calls some values.
    words: &'static [(f64, Text)],
}

type Text = &'static str;

/// The usual time constant. It is long enough to keep a step from clicking, and too short to be heard as lag.
pub(crate) const SMOOTHING_SECONDS: f64 = 0.003;
/// Values lie on a grid of at most this many steps over their range, which 32-bit floats can tell apart.
const MAX_GRID_STEPS: f64 = 1e6;
/// Levels are shown in tenths of a decibel.
const HALF_A_SHOWN_DECIBEL_STEP: f64 = 0.05;

impl Spec {
    pub(crate) const fn linear(id: Text, name: Text, unit: Text, [min, max]: [f64; 2], default: f64) -> Self {
        Self {
            id,
            name,
            unit,
            help: "",
            kind: Kind::Linear,
            min,
            max,
            default,
            effect: Effect::Live,
            smoothing: SMOOTHING_SECONDS,
            jump: f64::INFINITY,
            slot: 0,
            is_for_listener: false,
            format_1_value: None,
            is_cubic: false,
            is_off_at_bottom: false,
            words: &[],
        }
    }

    pub(crate) const fn log(id: Text, name: Text, unit: Text, range: [f64; 2], default: f64) -> Self {
        Self { kind: Kind::Logarithmic, ..Self::linear(id, name, unit, range, default) }
    }

    pub(crate) const fn angle(id: Text, name: Text) -> Self {
        Self { kind: Kind::Angle, ..Self::linear(id, name, "°", [-180.0, 180.0], 0.0) }
    }

    pub(crate) const fn whole(id: Text, name: Text, range: [f64; 2], default: f64) -> Self {
        Self { kind: Kind::Whole, ..Self::linear(id, name, "", range, default).smooth(0.0) }
    }

    pub(crate) const fn switch(id: Text, name: Text, on: bool) -> Self {
        Self { kind: Kind::Switch, ..Self::linear(id, name, "", [0.0, 1.0], on as u8 as f64) }
    }

    /// The first option is the default. The value glides between two options, and leaps among more.
    pub(crate) const fn choice(id: Text, name: Text, options: &'static [Text]) -> Self {
        let spec = Self {
            kind: Kind::Choice(options),
            ..Self::linear(id, name, "", [0.0, (options.len() - 1) as f64], 0.0)
        };
        if options.len() > 2 { spec.smooth(0.0) } else { spec }
    }

    pub(crate) const fn help(self, help: Text) -> Self {
        Self { help, ..self }
    }

    pub(crate) const fn smooth(self, smoothing: f64) -> Self {
        Self { smoothing, ..self }
    }

    pub(crate) const fn jumps(self, jump: f64) -> Self {
        Self { jump, ..self }
    }

    pub(crate) const fn late(self) -> Self {
        Self { effect: Effect::Late, ..self }
    }

    pub(crate) const fn redesigns(self) -> Self {
        Self { effect: Effect::Redesign, ..self }
    }

    pub(crate) const fn rebuilds(self) -> Self {
        Self { effect: Effect::Rebuild, ..self.smooth(0.0) }
    }

    pub(crate) const fn for_listener(self) -> Self {
        Self { is_for_listener: true, ..self }
    }

    pub(crate) const fn in_format_1(self, value: f64) -> Self {
        Self { format_1_value: Some(value), ..self }
    }

    pub(crate) const fn cubic(self) -> Self {
        Self { is_cubic: true, ..self }
    }

    pub(crate) const fn off_at_bottom(self) -> Self {
        Self { is_off_at_bottom: true, ..self }
    }

    pub(crate) const fn worded(self, words: &'static [(f64, Text)]) -> Self {
        Self { words, ..self }
    }

    pub(crate) const fn in_slot(self, slot: usize) -> Self {
        Self { slot, ..self }
    }

    /// Whether it takes whole numbers only.
    pub fn is_stepped(&self) -> bool {
        matches!(self.kind, Kind::Whole | Kind::Switch | Kind::Choice(_))
    }

    /// Whether equal shares of its range are equal steps of its value.
    pub fn is_even(&self) -> bool {
        self.kind != Kind::Logarithmic && !self.is_cubic
    }

    /// The nearest value that it can take. Values lie on a decimal grid of about a millionth of the range,
    /// which survives a host's 32-bit normalised values, so a plugin and the command agree exactly.
    pub fn snap(&self, value: f64) -> f64 {
        if value.is_nan() {
            return self.default;
        }
        let turns = self.kind == Kind::Angle && value.is_finite() && value.abs() > 180.0;
        let value = if turns { wrap(value) } else { value };
        let mut scale = 1.0;
        while !self.is_stepped() && 10.0 * scale * (self.max - self.min) <= MAX_GRID_STEPS {
            scale *= 10.0;
        }
        // Adding zero turns −0 into 0.
        ((value * scale).round() / scale).clamp(self.min, self.max) + 0.0
    }

    /// A value's share of the range, from 0 to 1, as hosts store it.
    pub fn normalise(&self, value: f64) -> f64 {
        let value = value.clamp(self.min, self.max);
        match self.kind {
            Kind::Logarithmic => (value / self.min).ln() / (self.max / self.min).ln(),
            _ if self.is_cubic => ((value - self.min) / (self.max - self.min)).cbrt(),
            _ => (value - self.min) / (self.max - self.min),
        }
    }

    /// The value at a share of the range from 0 to 1, which undoes [`Self::normalise`].
    pub fn plain(&self, normalised: f64) -> f64 {
        let share = normalised.clamp(0.0, 1.0);
        self.snap(match self.kind {
            Kind::Logarithmic => self.min * (self.max / self.min).powf(share),
            _ if self.is_cubic => self.min + (self.max - self.min) * share.powi(3),
            _ => self.min + (self.max - self.min) * share,
        })
    }

    /// A value as text, without the unit.
    pub fn format(&self, value: f64) -> String {
        let value = self.snap(value);
        match self.kind {
            Kind::Switch => if value > 0.5 { "on" } else { "off" }.to_owned(),
            Kind::Choice(options) => options[value as usize].to_owned(),
            Kind::Whole => value.to_string(),
            // The bottom is told by its text, so that a value which rounds to it reads back as the same text.
            _ if self.is_off_at_bottom && value < self.min + HALF_A_SHOWN_DECIBEL_STEP => "off".to_owned(),
            _ => {
                let decimals = match self.unit {
                    "Hz" | "%" => 0,
                    "°" | "dB" | "m/s" | "µs" => 1,
                    _ => 2,
                };
                let scale = 10f64.powi(decimals);
                format!("{:.*}", decimals as usize, (value * scale).round() / scale + 0.0)
            }
        }
    }

    /// A value as text, with the unit.
    pub fn display(&self, value: f64) -> String {
        let text = self.format(value);
        if text == "off" {
            return text;
        }
        let space = if matches!(self.unit, "" | "°" | "%") { "" } else { " " };
        format!("{text}{space}{}", self.unit)
    }

    /// A value as the editor shows it: in words where it has any, and else as [`Self::display`] does.
    pub fn describe(&self, value: f64) -> String {
        let named = self.words.iter().find(|(named, _)| *named == value);
        named.map_or_else(|| self.display(value), |(_, words)| (*words).to_owned())
    }

    /// As [`Self::read`], for the words of [`Self::describe`] too.
    pub fn read_described(&self, text: &str) -> Option<f64> {
        let named = self.words.iter().find(|(_, words)| words.eq_ignore_ascii_case(text.trim()));
        named.map(|&(value, _)| value).or_else(|| self.read(text))
    }

    /// The values that it takes, in words.
    pub fn range(&self) -> String {
        match self.kind {
            Kind::Switch => "off, on".to_owned(),
            Kind::Choice(options) => options.join(", "),
            _ => format!("{} to {} {}", self.min, self.max, self.unit).trim_end().to_owned(),
        }
    }

    /// Reads what a user typed, which may lie outside the range.
    pub fn read(&self, text: &str) -> Option<f64> {
        let lower = text.trim().to_lowercase();
        match self.kind {
            // The names of options may be numbers themselves, so an index would be ambiguous.
            Kind::Choice(options) => {
                options.iter().position(|option| *option == lower).map(|index| index as f64)
            }
            Kind::Switch => yes_or_no(text).map(f64::from).or_else(|| self.read_number(&lower)),
            _ if self.is_off_at_bottom && lower == "off" => Some(self.min),
            _ => self.read_number(&lower),
        }
    }

    /// Reads a number in lower case, with or without a unit of the parameter's kind.
    fn read_number(&self, text: &str) -> Option<f64> {
        units::convert(text, self.unit)
            .or_else(|| number(text.strip_suffix(&self.unit.to_lowercase()).unwrap_or(text)).ok())
    }

    /// As [`Self::read`], within the range. An angle may go round any number of times.
    pub fn parse(&self, text: &str) -> Result<f64, String> {
        if let Some(value) = self.read(text) {
            let is_in_range = self.kind == Kind::Angle || (self.min..=self.max).contains(&value);
            let is_between_steps = self.is_stepped() && value.fract() != 0.0;
            if is_in_range && !is_between_steps {
                return Ok(value);
            }
        }
        let whole = if self.kind == Kind::Whole { "whole numbers from " } else { "" };
        Err(format!("takes {whole}{}, not {}", self.range(), quote(text)))
    }
}
