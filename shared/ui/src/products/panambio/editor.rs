//! PanAmbio's pictures: what one pair radiates, its filters and its separation. All are for a signal in the
//! left input alone.

use std::f64::consts::TAU;
use std::sync::Arc;

use egui::{Color32, Context, Ui, vec2};
use panoply_dsp::geometry::{Vec3, direction, unit};
use panoply_dsp::head::Ears;
use panoply_dsp::xtc::{self, Canceller};
use panoply_dsp::{Complex, SPEED_OF_SOUND};
use panoply_engine::params::common::{HEAD_EQ, pose};
use panoply_engine::products::panambio::{self, FILTER, FilterDesigner};
use panoply_engine::{Setup, Spec, Values};

use crate::job::Job;
use crate::views::chart::{
    Chart, Curve, HIGHEST_HERTZ, LOWEST_HERTZ, Scale, frequency_ticks, place_of_hertz,
};
use crate::widgets::frequency;
use crate::{Picture, ProductEditor, Section, Snapshot, theme};

const FRONT: usize = 0;
const REAR: usize = 1;
/// A curve has so many points an octave, and each is a mean from this ratio below to this ratio above.
const POINTS_AN_OCTAVE: f64 = 24.0;
const SMOOTHING_RATIO: f64 = 1.03;
/// No real head stays still enough for more separation.
const MAX_SEPARATION_DB: f32 = 60.0;

/// One pair's filters and the responses that they were made for.
struct Pair {
    filters: Canceller,
    plant: [Ears; 2],
    bin_hertz: f64,
}

impl Pair {
    fn bin(&self, hertz: f64) -> usize {
        ((hertz / self.bin_hertz).round() as usize).min(self.plant[0][0].len() - 1)
    }

    /// The ratio of two powers in decibels, smoothed.
    fn curve(&self, powers: impl Fn(usize) -> [f64; 2]) -> Vec<(f32, f32)> {
        let steps = ((HIGHEST_HERTZ / LOWEST_HERTZ).log2() * POINTS_AN_OCTAVE) as u32;
        let hertz_at = |step: u32| LOWEST_HERTZ * (f64::from(step) / POINTS_AN_OCTAVE).exp2();
        // In the bass, where steps would share a bin, each bin is one point.
        let mut bins: Vec<usize> = (0..=steps).map(|step| self.bin(hertz_at(step))).collect();
        bins.dedup();
        let point = |bin: usize| {
            let hertz = (bin as f64 * self.bin_hertz).clamp(LOWEST_HERTZ, HIGHEST_HERTZ);
            let band = self.bin(hertz / SMOOTHING_RATIO)..=self.bin(hertz * SMOOTHING_RATIO);
            let [above, below] = band
                .map(&powers)
                .fold([1e-20; 2], |[above, below], [more, less]| [above + more, below + less]);
            (place_of_hertz(hertz), 10.0 * (above / below).log10() as f32)
        };
        bins.into_iter().map(point).collect()
    }

    fn filter_curve(&self, speaker: usize) -> Vec<(f32, f32)> {
        self.curve(|bin| [self.filters[speaker][0][bin].norm_sqr(), 1.0])
    }

    fn separation_curve(&self) -> Vec<(f32, f32)> {
        let curve =
            self.curve(|bin| xtc::at_ears(&self.filters, &self.plant, bin)[0].map(|ear| ear.norm_sqr()));
        curve.into_iter().map(|(place, level)| (place, level.min(MAX_SEPARATION_DB))).collect()
    }
}

/// What a design depends on.
#[derive(Clone)]
struct Request {
    values: Values,
    setup: Arc<Setup>,
    rate: f64,
}

impl Request {
    fn is_for(&self, snapshot: &Snapshot) -> bool {
        self.values == snapshot.values
            && Arc::ptr_eq(&self.setup, &snapshot.setup)
            && self.rate == snapshot.config.rate
    }

    fn design(&self) -> [Pair; 2] {
        let designer = FilterDesigner::new(&self.values, &self.setup, self.rate);
        [FRONT, REAR].map(|pair| {
            let design = designer.design(&self.values, pair);
            Pair {
                filters: design.spectra(&designer.filters(&self.values, pair)),
                plant: design.plant(),
                bin_hertz: self.rate / design.timing.size() as f64,
            }
        })
    }
}

pub(crate) struct PanAmbioEditor {
    /// The frequency that the diagrams are drawn at.
    hertz: f64,
    shown_pair: usize,
    requested: Option<Request>,
    job: Job<[Pair; 2]>,
    pairs: Option<[Pair; 2]>,
}

impl Default for PanAmbioEditor {
    fn default() -> Self {
        Self { hertz: 600.0, shown_pair: FRONT, requested: None, job: Job::default(), pairs: None }
    }
}

impl PanAmbioEditor {
    /// Takes a finished design, and asks for another if the settings have moved on.
    fn update_design(&mut self, context: &Context, snapshot: &Snapshot) {
        if let Some(Ok(pairs)) = self.job.take(context) {
            self.pairs = Some(pairs);
        }
        let is_up_to_date = self.requested.as_ref().is_some_and(|request| request.is_for(snapshot));
        if is_up_to_date || self.job.is_running() {
            return;
        }
        let request = Request {
            values: snapshot.values.clone(),
            setup: snapshot.setup.clone(),
            rate: snapshot.config.rate,
        };
        self.requested = Some(request.clone());
        self.job.start(context, move |_| Ok(request.design()));
    }

    fn pair(&self) -> Option<&Pair> {
        self.pairs.as_ref().map(|pairs| &pairs[self.shown_pair])
    }
}

/// The far field of two loudspeakers that stand `apart`, signed against its strongest direction.
fn radiation_pattern(feeds: [Complex; 2], apart: Vec3, hertz: f64) -> Vec<f64> {
    let wavenumber = TAU * hertz / SPEED_OF_SOUND;
    let radiated = |azimuth: f64| {
        let turn = Complex::cis(wavenumber * direction(azimuth, 0.0).dot(&apart) / 2.0);
        feeds[0] * turn + feeds[1] * turn.conj()
    };
    let pressures: Vec<Complex> = Picture::azimuths().map(radiated).collect();
    let strongest =
        pressures.iter().copied().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr())).unwrap_or_default();
    pressures.iter().map(|pressure| pressure.norm().copysign((pressure * strongest.conj()).re)).collect()
}

impl ProductEditor for PanAmbioEditor {
    fn sections(&self) -> &'static [Section] {
        &super::SECTIONS
    }

    fn shows(&self, spec: &Spec, snapshot: &Snapshot) -> bool {
        let filters: &[&str] = match spec.id {
            "race_attenuation" | "race_delay" => &["race"],
            // An equalised head has no colour of its own to keep.
            "keep_color" if snapshot.values.is_on(&HEAD_EQ) => &["measured"],
            "keep_color" => &["sofa", "measured"],
            "limit_color" => return snapshot.values.chosen(&FILTER) != "canceller",
            "head_radius" => &["sphere", "free-field"],
            _ => return true,
        };
        filters.contains(&snapshot.values.chosen(&FILTER))
    }

    fn diagram_caption(&self) -> Option<String> {
        Some(format!("at {:.0} Hz", self.hertz))
    }

    fn picture(&mut self, context: &Context, snapshot: &Snapshot) -> Picture {
        self.update_design(context, snapshot);
        let Some(pair) = self.pair() else { return Picture::default() };
        let pose = pose(&snapshot.values);
        let places = panambio::dipoles(&snapshot.values)[self.shown_pair].positions();
        let feeds = [0, 1].map(|speaker| pair.filters[speaker][0][pair.bin(self.hertz)]);
        let against_the_sum = Complex::cis(-(feeds[0] + feeds[1]).arg());
        let wave = |speaker: usize| {
            (unit(&(places[speaker] - pose.position)), (feeds[speaker] * against_the_sum).re)
        };
        Picture {
            waves: vec![wave(0), wave(1)],
            curve: radiation_pattern(feeds, places[0] - places[1], self.hertz),
            image: None,
            axis: pose.left_ear(),
        }
    }

    fn outline(&self, channel: usize, snapshot: &Snapshot) -> Option<Color32> {
        let speaker = snapshot.playing.mains().find(|speaker| speaker.channel == channel)?;
        let pair = if speaker.position.x < 0.0 { REAR } else { FRONT };
        (pair == self.shown_pair).then_some(theme::TEXT)
    }

    fn strip(&mut self, ui: &mut Ui, _: &Snapshot) {
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.shown_pair, FRONT, "Front");
            ui.selectable_value(&mut self.shown_pair, REAR, "Rear");
            frequency(ui, &mut self.hertz, 50.0..=8000.0);
        });
        let filter = |speaker: usize| self.pair().map(|pair| pair.filter_curve(speaker)).unwrap_or_default();
        let filters = Chart {
            title: "Filters (dB)",
            ticks: frequency_ticks(),
            decibels: Scale { bottom: -24.0, top: 18.0, step: 12.0 },
            curves: vec![
                Curve { name: "direct", colour: theme::POSITIVE, points: filter(0) },
                Curve { name: "cross", colour: theme::NEGATIVE, points: filter(1) },
            ],
            cursor: Some(place_of_hertz(self.hertz)),
        };
        let points = self.pair().map(Pair::separation_curve).unwrap_or_default();
        let separation = Chart {
            title: "Separation (dB)",
            ticks: frequency_ticks(),
            decibels: Scale { bottom: 0.0, top: MAX_SEPARATION_DB, step: 20.0 },
            curves: vec![Curve { name: "at the model's ears", colour: theme::ACCENT, points }],
            cursor: filters.cursor,
        };
        let size = vec2(((ui.available_width() - 8.0) / 2.0).floor(), 140.0);
        ui.horizontal(|ui| {
            filters.show(ui, size);
            separation.show(ui, size);
        });
    }
}
