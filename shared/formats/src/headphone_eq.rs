//! A headphone correction: an impulse response, or the `ParametricEQ.txt` that AutoEq writes for Equalizer APO.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::path::Path;

use panoply_dsp::response::{Impulses, fir, frequencies, minimum_phase, spectrum};
use panoply_dsp::{Complex, from_db};

use crate::text::{decode, number, on_line, quote};
use crate::{Result, audio, file};

/// The longest correction, in seconds.
pub const MAX_SECONDS: f64 = 0.4;
/// A list of filters is far smaller than this.
const MAX_TEXT_BYTES: u64 = file::MEGABYTE;
/// AutoEq fits its filters for this rate or for 44.1 kHz, and they differ little.
const FILTER_RATE: f64 = 48_000.0;
/// They are kept as a response of this length, in which a filter at 20 Hz rings out.
const FILTER_TAPS: usize = 8192;
/// A response whose sound comes later than this is made minimum-phase, so that it does not delay the head's turns.
const MAX_DELAY_SECONDS: f64 = 0.002;
/// No headphones need more gain, and more would be dangerous to hear.
const MAX_GAIN_DB: f64 = 40.0;

/// One filter for both ears, or one for each. The format is told from the content.
pub fn load(path: &Path) -> Result<Impulses> {
    if !audio::is_audio_file(path) {
        return file::load(path, MAX_TEXT_BYTES, read_parametric);
    }
    let mut impulses = audio::load(path)?;
    check(&impulses).map_err(|cause| file::blame(path, cause))?;
    let is_late =
        |channel: &Vec<f32>| panoply_dsp::response::peak(channel) > MAX_DELAY_SECONDS * impulses.rate;
    if impulses.channels.iter().any(is_late) {
        for channel in &mut impulses.channels {
            let bins = spectrum(channel, (8 * channel.len()).next_power_of_two());
            *channel = fir(&minimum_phase(bins.iter().map(|bin| bin.norm())), 0, channel.len());
        }
    }
    Ok(impulses)
}

/// Passes a response that can be played as a correction.
pub fn check(impulses: &Impulses) -> Result<()> {
    audio::checked_rate(impulses.rate)?;
    let channels = impulses.channels.len();
    if !(1..=2).contains(&channels) {
        return Err(format!("it has {channels} channels; a headphone correction is mono or stereo"));
    }
    let seconds = impulses.taps() as f64 / impulses.rate;
    if seconds > MAX_SECONDS {
        return Err(format!("it is {seconds:.2} s long; the limit is {MAX_SECONDS} s"));
    }
    if !impulses.channels.iter().flatten().all(|&tap| f64::from(tap).abs() < from_db(MAX_GAIN_DB)) {
        return Err(format!("it is damaged, or has more than {MAX_GAIN_DB} dB of gain"));
    }
    if impulses.channels.iter().any(|channel| channel.iter().all(|&tap| tap == 0.0)) {
        return Err("it is silent".to_owned());
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Shape {
    Peak,
    LowShelf,
    HighShelf,
}

struct Filter {
    shape: Shape,
    hertz: f64,
    gain_db: f64,
    q: f64,
}

impl Filter {
    /// The biquads of Bristow-Johnson, "Cookbook formulae for audio EQ biquad filter coefficients", as their
    /// analogue prototypes under the bilinear transform.
    fn response(&self, hertz: f64) -> Complex {
        let warped = |hertz: f64| (0.5 * TAU * (hertz / FILTER_RATE).min(0.4999)).tan();
        let s = Complex::new(0.0, warped(hertz) / warped(self.hertz));
        let a = from_db(self.gain_db / 2.0);
        let shelf_slope = s * a.sqrt() / self.q;
        match self.shape {
            Shape::Peak => (s * s + s * a / self.q + 1.0) / (s * s + s / (a * self.q) + 1.0),
            Shape::LowShelf => a * (s * s + shelf_slope + a) / (a * s * s + shelf_slope + 1.0),
            Shape::HighShelf => a * (a * s * s + shelf_slope + 1.0) / (s * s + shelf_slope + a),
        }
    }

    /// Reads what follows "Filter 1:", in lower case. One that is off is none.
    fn parse(words: &[&str]) -> Result<Option<Self>> {
        let shape = match words {
            ["off", ..] => return Ok(None),
            ["on", "pk" | "peq", ..] => Shape::Peak,
            ["on", "ls" | "lsc", "fc", ..] => Shape::LowShelf,
            ["on", "hs" | "hsc", "fc", ..] => Shape::HighShelf,
            _ => {
                return Err(
                    "expected ON or OFF, then the type PK, LSC or HSC, then Fc, Gain and Q".to_owned()
                );
            }
        };
        let after =
            |key: &str| words.windows(2).find(|pair| pair[0] == key).map(|pair| number(pair[1])).transpose();
        let q = match shape {
            Shape::Peak => after("q")?.ok_or("the filter has no Q")?,
            Shape::LowShelf | Shape::HighShelf => after("q")?.unwrap_or(FRAC_1_SQRT_2),
        };
        let hertz = after("fc")?.ok_or("the filter has no Fc")?;
        if !(1.0..FILTER_RATE / 2.0).contains(&hertz) || words.contains(&"khz") {
            return Err(format!("Fc has to be in Hz, from 1 to under {}", FILTER_RATE / 2.0));
        }
        if !(0.01..=100.0).contains(&q) {
            return Err("Q has to be from 0.01 to 100".to_owned());
        }
        Ok(Some(Self { shape, hertz, gain_db: gain(after("gain")?.ok_or("the filter has no Gain")?)?, q }))
    }
}

fn gain(decibels: f64) -> Result<f64> {
    if decibels.abs() > MAX_GAIN_DB {
        return Err(format!("the gain is past the limit of ±{MAX_GAIN_DB} dB"));
    }
    Ok(decibels)
}

#[derive(Default)]
struct Equaliser {
    preamp_db: f64,
    filters: Vec<Filter>,
}

impl Equaliser {
    fn read_line(&mut self, line: &str) -> Result<()> {
        let lower = line.to_lowercase();
        let (command, rest) = lower.split_once(':').unwrap_or_default();
        let words: Vec<&str> = rest.split_whitespace().collect();
        match (command.trim(), &words[..]) {
            ("preamp", [decibels, ..]) => self.preamp_db += gain(number(decibels.trim_end_matches("db"))?)?,
            ("graphiceq", _) => {
                return Err("it is a GraphicEQ file; load the ParametricEQ.txt beside it".to_owned());
            }
            (command, _) if command.starts_with("filter") => {
                if let Some(filter) = Filter::parse(&words)? {
                    self.filters.push(filter);
                }
            }
            _ => return Err(format!("{} is neither a Preamp nor a Filter", quote(line))),
        }
        Ok(())
    }
}

/// Reads a list of filters, as their impulse response.
///
/// ```
/// let text = "Preamp: -6.0 dB\nFilter 1: ON PK Fc 1000 Hz Gain 6.0 dB Q 1.00";
/// let filter = panoply_formats::headphone_eq::read_parametric(text.as_bytes())?;
/// let at_the_peak = panoply_dsp::response::response_at(&filter.channels[0], 1000.0, filter.rate);
/// assert!((at_the_peak.norm() - 1.0).abs() < 1e-3);
/// # Ok::<(), String>(())
/// ```
pub fn read_parametric(bytes: &[u8]) -> Result<Impulses> {
    /// Ten is usual, and this many are still quick to work out.
    const MAX_FILTERS: usize = 256;
    let text = decode(bytes, "a headphone correction")?;
    let mut equaliser = Equaliser::default();
    for (line_number, line) in (1..).zip(text.lines()) {
        let line = line.split('#').next().unwrap_or_default().trim();
        if !line.is_empty() {
            on_line(line_number, equaliser.read_line(line))?;
        }
    }
    let count = equaliser.filters.len();
    if !(1..=MAX_FILTERS).contains(&count) {
        return Err(format!("it has {count} filters that are on; the limits are 1 and {MAX_FILTERS}"));
    }
    let response = |hertz: f64| {
        equaliser.filters.iter().map(|filter| filter.response(hertz)).product::<Complex>()
            * from_db(equaliser.preamp_db)
    };
    let bins: Vec<Complex> = frequencies(4 * FILTER_TAPS, FILTER_RATE).map(response).collect();
    let impulses = Impulses { rate: FILTER_RATE, channels: vec![fir(&bins, 0, FILTER_TAPS)] };
    check(&impulses)?;
    Ok(impulses)
}
