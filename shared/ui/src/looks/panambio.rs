//! Panoply PanAmbio.

use std::f64::consts::TAU;
use std::sync::Arc;

use egui::{Color32, Context, Ui, vec2};
use panoply_dsp::geometry::{direction, unit};
use panoply_dsp::head::Ears;
use panoply_dsp::xtc::{self, Canceller};
use panoply_dsp::{Complex, SPEED_OF_SOUND};
use panoply_engine::params::common::{OUTPUT_GAIN, pose};
use panoply_engine::products::panambio::{
    self, AMOUNT, CENTER_GAIN, COMPARE, FILTER, HEAD, INVERSION, KEEP_COLOUR, LENGTH, LFE_GAIN, MAX_BOOST,
    PAIRS, RACE_ATTENUATION, RACE_DELAY, REAR, Workbench,
};
use panoply_engine::{Setup, Spec, Values};

use super::{LISTENER, Look, Scene, Section, section};
use crate::job::Job;
use crate::theme;
use crate::views::Picture;
use crate::views::chart::{Chart, frequency_ticks, place};
use crate::widgets::frequency;

static SECTIONS: [Section; 6] = [
    section(
        "",
        &[&FILTER, &RACE_ATTENUATION, &RACE_DELAY, &KEEP_COLOUR, &HEAD, &AMOUNT, &MAX_BOOST, &COMPARE],
    ),
    section("Front pair", &PAIRS[0]),
    section("Rear pair", &PAIRS[1]),
    section("Routing", &[&REAR, &CENTER_GAIN, &LFE_GAIN, &OUTPUT_GAIN]),
    LISTENER,
    section("Design", &[&INVERSION, &LENGTH]),
];

/// One pair's filters and the responses that they were made for.
struct Pair {
    filters: Canceller,
    plant: [Ears; 2],
    bin_hertz: f64,
}

pub struct PanAmbio {
    hertz: f64,
    pair: usize,
    asked: Option<(Values, Arc<Setup>, f64)>,
    job: Job<[Pair; 2]>,
    pairs: Option<[Pair; 2]>,
}

impl Default for PanAmbio {
    fn default() -> Self {
        Self { hertz: 600.0, pair: 0, asked: None, job: Job::default(), pairs: None }
    }
}

impl Pair {
    fn bin(&self, hertz: f64) -> usize {
        ((hertz / self.bin_hertz).round() as usize).min(self.plant[0][0].len() - 1)
    }

    /// A power in decibels, averaged over a twelfth of an octave.
    fn curve(&self, power: impl Fn(usize) -> [f64; 2]) -> Vec<(f32, f32)> {
        let point = |hertz: f64| {
            let [above, below] = (self.bin(hertz / 1.03)..=self.bin(hertz * 1.03))
                .map(&power)
                .fold([1e-20; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]]);
            (place(hertz), 10.0 * (above / below).log10() as f32)
        };
        // In the bass, where steps would share a bin, each bin is one point.
        let mut bins: Vec<usize> =
            (0..226).map(|step| self.bin(30.0 * (f64::from(step) / 24.0).exp2())).collect();
        bins.dedup();
        bins.into_iter().map(|bin| point((bin as f64 * self.bin_hertz).clamp(30.0, 20_000.0))).collect()
    }
}

impl Look for PanAmbio {
    fn sections(&self) -> &'static [Section] {
        &SECTIONS
    }

    fn shows(&self, spec: &Spec, scene: &Scene) -> bool {
        let filters: &[&str] = match spec.id {
            "race_attenuation" | "race_delay" => &["race"],
            "keep_color" => &["sofa", "measured"],
            "head_radius" => &["sphere", "free-field"],
            _ => return true,
        };
        filters.contains(&scene.values.chosen(&FILTER))
    }

    fn picture(&mut self, context: &Context, scene: &Scene) -> Picture {
        self.pairs = self.job.take(context).and_then(Result::ok).or(self.pairs.take());
        let wanted = (scene.values.clone(), scene.setup.clone(), scene.config.rate);
        if self.job.progress().is_none()
            && !self.asked.as_ref().is_some_and(|asked| {
                asked.0 == wanted.0 && Arc::ptr_eq(&asked.1, &wanted.1) && asked.2 == wanted.2
            })
        {
            let (values, setup, rate) = self.asked.insert(wanted).clone();
            self.job.start(context, move |_| {
                let bench = Workbench::new(&values, &setup, rate);
                let designs = [0, 1].map(|pair| bench.design(&values, pair));
                Ok(designs.map(|design| Pair {
                    filters: design.spectra(&design.filters()),
                    plant: design.plant(),
                    bin_hertz: rate / design.timing.size() as f64,
                }))
            });
        }
        let Some(pair) = self.pairs.as_ref().map(|pairs| &pairs[self.pair]) else {
            return Picture::default();
        };
        // All of it is for a signal in the left input alone.
        let (pose, places) = (pose(&scene.values), panambio::dipoles(&scene.values)[self.pair].positions());
        let (feeds, k) = (
            [0, 1].map(|speaker| pair.filters[speaker][0][pair.bin(self.hertz)]),
            TAU * self.hertz / SPEED_OF_SOUND,
        );
        let radiated = |azimuth: f64| {
            let turn = Complex::cis(k * direction(azimuth, 0.0).dot(&(places[0] - places[1])) / 2.0);
            feeds[0] * turn + feeds[1] * turn.conj()
        };
        let strongest = Picture::azimuths()
            .map(radiated)
            .max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()))
            .unwrap_or_default();
        let curve = Picture::azimuths()
            .map(radiated)
            .map(|pressure| pressure.norm().copysign((pressure * strongest.conj()).re))
            .collect();
        let phase = Complex::cis(-(feeds[0] + feeds[1]).arg());
        let waves = places
            .iter()
            .zip(feeds)
            .map(|(place, feed)| (unit(&(place - pose.position)), (feed * phase).re))
            .collect();
        Picture { waves, curve, image: None, axis: pose.left_ear() }
    }

    fn outline(&self, channel: usize, scene: &Scene) -> Option<Color32> {
        let speaker = scene.playing.mains().find(|speaker| speaker.channel == channel)?;
        ((speaker.position.x < 0.0) == (self.pair == 1)).then_some(theme::TEXT)
    }

    fn strip(&mut self, ui: &mut Ui, _: &Scene) {
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.pair, 0, "Front");
            ui.selectable_value(&mut self.pair, 1, "Rear");
            frequency(ui, &mut self.hertz, 50.0..=8000.0);
        });
        let (size, pair) = (
            vec2(((ui.available_width() - 8.0) / 2.0).floor(), 140.0),
            self.pairs.as_ref().map(|pairs| &pairs[self.pair]),
        );
        let curve = |power: &dyn Fn(&Pair, usize) -> [f64; 2]| {
            pair.map(|pair| pair.curve(|bin| power(pair, bin))).unwrap_or_default()
        };
        let filter = |speaker: usize| curve(&|pair, bin| [pair.filters[speaker][0][bin].norm_sqr(), 1.0]);
        let separation =
            curve(&|pair, bin| xtc::at_ears(&pair.filters, &pair.plant, bin)[0].map(|ear| ear.norm_sqr()));
        // No real head stays still enough for more.
        let separation =
            separation.into_iter().map(|(place, level): (f32, f32)| (place, level.min(60.0))).collect();
        let chart = |title, decibels, curves| Chart {
            title,
            ticks: frequency_ticks(),
            decibels,
            curves,
            cursor: Some(place(self.hertz)),
        };
        ui.horizontal(|ui| {
            chart(
                "Filters (dB)",
                [-24.0, 18.0, 12.0],
                vec![("direct", theme::POSITIVE, filter(0)), ("cross", theme::NEGATIVE, filter(1))],
            )
            .show(ui, size);
            chart(
                "Separation (dB)",
                [0.0, 60.0, 20.0],
                vec![("at the model's ears", theme::ACCENT, separation)],
            )
            .show(ui, size);
        });
    }
}
