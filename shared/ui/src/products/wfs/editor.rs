//! WFS's pictures: the loudspeakers that play, the wavefronts, the screen and the virtual room.

use egui::{Align2, Color32, Context, Label, RichText, Stroke, Ui, pos2};
use panoply_dsp::geometry::{Vec3, unit};
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::Point;
use panoply_dsp::{from_db, to_db};
use panoply_engine::params::common::{GAIN, OUTPUT_GAIN, SOURCES, WIDTH};
use panoply_engine::products::wfs::{self, *};
use panoply_engine::{Spec, Values, Voice};

use super::analysis_page::AnalysisPage;
use super::arrivals;
use super::selected::{DrivenArray, SelectedSource};
use super::wavefronts::Wavefronts;
use crate::cached::Cached;
use crate::views::canvas::Canvas;
use crate::widgets::frequency;
use crate::{Picture, ProductEditor, Section, Snapshot, theme};

pub(crate) struct WfsEditor {
    /// The frequency that the wavefronts and the pattern are drawn at.
    hertz: f64,
    driven: Cached<Layout, DrivenArray>,
    /// For a layout, a source and a frequency.
    pattern: Cached<(Layout, SelectedSource, f64), Vec<f64>>,
    wavefronts: Wavefronts,
    analysis: AnalysisPage,
}

impl Default for WfsEditor {
    fn default() -> Self {
        Self {
            hertz: 500.0,
            driven: Cached::default(),
            pattern: Cached::default(),
            wavefronts: Wavefronts::default(),
            analysis: AnalysisPage::default(),
        }
    }
}

/// The screen, and the place that depth compression has pulled the source to.
fn draw_screen(canvas: &Canvas, snapshot: &Snapshot) {
    let y = canvas.at(&Point::new(snapshot.values.get(&SCREEN_X), 0.0)).y;
    canvas.dashes(&[pos2(canvas.rect.left(), y), pos2(canvas.rect.right(), y)], theme::WARNING);
    canvas.text(pos2(canvas.rect.left() + 8.0, y - 3.0), Align2::LEFT_BOTTOM, "screen", 11.0, theme::WARNING);
    let pulled = canvas.at(&SelectedSource::of(snapshot).source.position);
    canvas.painter.circle_stroke(pulled, 7.0, Stroke::new(1.5, theme::source_colour(snapshot.selected)));
}

fn draw_virtual_room(canvas: &Canvas, values: &Values) {
    let room = wfs::room(values);
    let corner = |(x, y): (f64, f64)| canvas.at(&(room.centre + room.size.component_mul(&Point::new(x, y))));
    let outline = [(0.5, 0.5), (0.5, -0.5), (-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5)].map(corner);
    canvas.dashes(&outline, theme::LABEL);
}

/// Shows the most gain that any loudspeaker's feed needs, for the selected source or for any channel of a mix.
fn feed_gain(ui: &mut Ui, snapshot: &Snapshot, driven: &DrivenArray) {
    let values = &snapshot.values;
    let gain = match wfs::virtual_speakers(values) {
        None => driven.loudest_feed(&driven.drive) * from_db(values.of(&GAIN, snapshot.selected)),
        Some(speakers) => {
            let mut drive = driven.drive.clone();
            let of_channel = |channel: usize| {
                let source = wfs::source(values, Voice::of(channel), Some(speakers));
                drive.update(&driven.array, &wfs::synthesis(values), &source);
                driven.loudest_feed(&drive) * from_db(values.of(&GAIN, channel))
            };
            (0..speakers.len()).map(of_channel).fold(0.0, f64::max)
        }
    };
    let decibels = to_db(gain * values.ratio(&OUTPUT_GAIN)).max(-99.0);
    let colour = if decibels > 0.0 { theme::WARNING } else { theme::LABEL };
    ui.label(RichText::new(format!("Loudest feed {decibels:+.0} dB")).color(colour)).on_hover_text(
        "The gain from the input to the loudspeaker that works hardest. A source that the array cannot \
         synthesise plays from one or two. Leave this much headroom, or lower Output gain.",
    );
}

impl ProductEditor for WfsEditor {
    fn sections(&self) -> &'static [Section] {
        &super::SECTIONS
    }

    fn shows(&self, spec: &Spec, snapshot: &Snapshot) -> bool {
        let hidden: &[&Spec] = if wfs::virtual_speakers(&snapshot.values).is_some() {
            &[&X, &Y, &TYPE, &SOURCES, &WIDTH]
        } else {
            &[&VIRTUAL_TYPE, &VIRTUAL_DISTANCE]
        };
        !hidden.contains(&spec)
    }

    fn diagram_caption(&self) -> Option<String> {
        Some(format!("{:.0} Hz, 1/3 octave", self.hertz))
    }

    fn picture(&mut self, _: &Context, snapshot: &Snapshot) -> Picture {
        let selected = SelectedSource::of(snapshot);
        let driven = self.driven.get(&snapshot.playing, || DrivenArray::new(&snapshot.playing));
        driven.drive_for(&selected);
        let from_reference = |point: Point| (point - selected.synthesis.reference).push(0.0);
        let waves = snapshot.playing.mains().map(|speaker| {
            let offset = from_reference(speaker.position.xy());
            let feed = driven.drive.weights[speaker.channel] * driven.drive.shelf.plateau();
            (unit(&offset), feed / offset.norm().max(0.1))
        });
        let key = (snapshot.playing.clone(), selected, self.hertz);
        let curve =
            self.pattern.get(&key, || arrivals::pattern(driven, selected.synthesis.reference, self.hertz));
        Picture {
            waves: waves.collect(),
            curve: curve.clone(),
            image: Some(unit(&from_reference(selected.source.position))),
            axis: Vec3::y(),
        }
    }

    fn outline(&self, channel: usize, _: &Snapshot) -> Option<Color32> {
        let weight = *self.driven.last()?.drive.weights.get(channel)?;
        (weight != 0.0).then_some(theme::TEXT)
    }

    fn backdrop(&mut self, canvas: &Canvas, snapshot: &Snapshot) {
        let Some(driven) = self.driven.last() else { return };
        self.wavefronts.draw(canvas, snapshot, driven, self.hertz);
        let values = &snapshot.values;
        if values.get(&DEPTH) < 1.0 || values.is_on(&AUTO_DEPTH) {
            draw_screen(canvas, snapshot);
        }
        if values.is_on(&REFLECTIONS) {
            draw_virtual_room(canvas, values);
        }
    }

    fn strip(&mut self, ui: &mut Ui, snapshot: &Snapshot) {
        let Some(driven) = self.driven.last() else { return };
        let active = driven.drive.weights.iter().filter(|&&weight| weight != 0.0).count();
        let aliasing = driven.array.aliasing_frequency();
        let text = match aliasing {
            Some(hertz) => format!("Aliases from {hertz:.0} Hz · {active} active"),
            None => "A preview: this is no array.".to_owned(),
        };
        let help = "Above the aliasing frequency, the colour changes from seat to seat. \
                    The wavefronts are right in the bright area.";
        ui.horizontal(|ui| {
            frequency(ui, &mut self.hertz, 100.0..=3000.0);
            let is_aliased = aliasing.is_some_and(|hertz| hertz < self.hertz);
            let colour = if is_aliased { theme::WARNING } else { theme::LABEL };
            feed_gain(ui, snapshot, driven);
            ui.add(Label::new(RichText::new(text).color(colour)).truncate()).on_hover_text(help);
        });
    }

    fn page_name(&self) -> Option<&'static str> {
        Some("Analysis")
    }

    fn page(&mut self, ui: &mut Ui, snapshot: &Snapshot) {
        self.analysis.show(ui, snapshot);
    }
}
