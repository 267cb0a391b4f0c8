//! The WFS editor's analysis page: the localisation map and the coloration index, in the background.

use egui::{Align2, CentralPanel, Panel, ProgressBar, Sense, Stroke, Ui, vec2};
use panoply_analysis::coloration::{self, Coloration, SIGNALS, THRESHOLD};
use panoply_analysis::locate::{self, Seat};
use panoply_analysis::{Ideal, Monopoles};
use panoply_dsp::geometry::direction;
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::{Drive, Point, Source, Synthesis};
use panoply_engine::products::wfs;

use super::Scene;
use super::wfs::{origin, selected_source};
use crate::job::{Job, Progress};
use crate::theme;
use crate::views::canvas::{self, Canvas, bounds};
use crate::views::chart::{Chart, frequency_ticks, place};
use crate::widgets::{frequency, heading, note};

type Question = (Layout, Synthesis, Source, f64);

struct Findings {
    question: Question,
    seats: Vec<Seat>,
    coloration: Coloration,
    widest: Option<f64>,
}

pub struct Survey {
    hertz: f64,
    job: Job<Findings>,
    findings: Option<Result<Findings, String>>,
}

impl Default for Survey {
    fn default() -> Self {
        Self { hertz: 900.0, job: Job::default(), findings: None }
    }
}

fn run(question: Question, progress: &Progress) -> Option<Findings> {
    let (layout, synthesis, source, hertz) = &question;
    let array = wfs::array(layout);
    let mut drive = Drive::new(&array);
    drive.update(&array, synthesis, source);
    let places: Vec<Point> = layout.mains().map(|speaker| speaker.position.xy()).collect();
    let (field, ideal) = (
        Monopoles::driven(layout, &drive, *hertz),
        Ideal::point(*hertz, origin(source, synthesis.reference)),
    );
    let seats = locate::map(&field, &ideal, locate::seats(&places, synthesis.reference), |share| {
        progress.proceed(0.8 * share)
    })?;
    let widest =
        coloration::widest_spacing(layout, synthesis, source, |share| progress.proceed(0.8 + 0.2 * share));
    progress.proceed(1.0).then(|| Findings {
        coloration: Coloration::of(layout, synthesis, source),
        question: question.clone(),
        seats,
        widest,
    })
}

impl Survey {
    pub fn show(&mut self, ui: &mut Ui, scene: &Scene) {
        self.findings = self.job.take(ui.ctx()).or(self.findings.take());
        let question =
            (scene.setup.layout.clone(), wfs::synthesis(&scene.values), selected_source(scene), self.hertz);
        Panel::right("findings")
            .resizable(false)
            .exact_size(360.0)
            .frame(theme::panel(theme::PANEL, 12))
            .show(ui, |ui| {
                note(
                    ui,
                    format!(
                        "Where each seat hears source {}, and whether the loudspeakers' spacing is audible.",
                        scene.selected + 1
                    ),
                    theme::LABEL,
                );
                ui.horizontal(|ui| frequency(ui, &mut self.hertz, 300.0..=3000.0));
                ui.horizontal(|ui| match self.job.progress() {
                    Some(share) => {
                        ui.button("Cancel").clicked().then(|| self.job.cancel());
                        ui.add(ProgressBar::new(share).show_percentage());
                    }
                    None if ui.button("Analyse").clicked() => {
                        let question = question.clone();
                        self.job.start(ui.ctx(), |progress| {
                            run(question, progress).ok_or("Cancelled.".to_owned())
                        });
                    }
                    None => {}
                });
                match &self.findings {
                    Some(Ok(findings)) => report(ui, findings, findings.question != question),
                    Some(Err(cause)) => note(ui, cause, theme::WARNING),
                    None => {}
                }
            });
        CentralPanel::default().frame(theme::panel(theme::BACKGROUND, 0)).show(ui, |ui| {
            let findings = self.findings.as_ref().and_then(|findings| findings.as_ref().ok());
            map(
                ui,
                findings.map_or(&question, |findings| &findings.question),
                findings.map_or(&[], |findings| &findings.seats),
            );
        });
    }
}

fn report(ui: &mut Ui, findings: &Findings, stale: bool) {
    let result = &findings.coloration;
    if stale {
        note(ui, "The settings have changed since this was worked out.", theme::WARNING);
    }
    heading(ui, "Colour variation index");
    let indices: Vec<String> = SIGNALS
        .iter()
        .zip(result.index)
        .map(|(signal, index)| format!("{} {index:.1} dB", signal.0))
        .collect();
    note(ui, indices.join(", "), theme::TEXT);
    note(ui, result.verdict(), if result.speech() < THRESHOLD[0] { theme::ACCENT } else { theme::WARNING });
    note(
        ui,
        format!(
            "The threshold is {} to {} dB. {}",
            THRESHOLD[0],
            THRESHOLD[1],
            coloration::advice(findings.widest)
        ),
        theme::LABEL,
    );
    let level = result.spectra[Coloration::REFERENCE].iter().sum::<f64>() / result.spectra[0].len() as f64;
    let curve = |steps: usize| {
        coloration::frequencies()
            .zip(&result.spectra[Coloration::REFERENCE + steps])
            .map(|(hertz, db)| (place(hertz), (db - level) as f32))
            .collect()
    };
    let curves = vec![("reference", theme::ACCENT, curve(0)), ("50 cm left", theme::ENERGY, curve(5))];
    let size = vec2(ui.available_width(), ui.available_height().min(220.0));
    Chart {
        title: "Internal spectra (dB)",
        ticks: frequency_ticks(),
        decibels: [-12.0, 12.0, 6.0],
        curves,
        cursor: None,
    }
    .show(ui, size);
}

fn map(ui: &mut Ui, (layout, _, source, _): &Question, seats: &[Seat]) {
    let (_, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
    let places = layout
        .speakers()
        .iter()
        .map(|speaker| speaker.position.xy())
        .chain(seats.iter().map(|seat| seat.position));
    let canvas = Canvas::fitting(painter, bounds(places.chain([source.position])), 52.0);
    let grades = [
        (3.0, "within 3°", theme::ACCENT),
        (10.0, "within 10°", theme::WARNING),
        (f64::MAX, "further off", theme::POSITIVE),
    ];
    canvas.grid();
    canvas.speakers(layout, |_| (0.0, theme::LABEL));
    canvas.painter.circle_filled(canvas.at(&source.position), 9.0, theme::source_colour(0));
    for seat in seats {
        let at = canvas.at(&seat.position);
        let grade = seat.heard.and_then(|(azimuth, error)| {
            Some((azimuth, grades.iter().find(|grade| error.abs() <= grade.0)?.2))
        });
        canvas.painter.circle_filled(at, 3.5, grade.map_or(theme::FAINT, |grade| grade.1));
        if let Some((azimuth, colour)) = grade {
            canvas.painter.line_segment(
                [at, at + canvas::heading(&direction(azimuth, 0.0).xy()) * 16.0],
                Stroke::new(1.5, colour),
            );
        }
    }
    let mut corner = canvas.rect.left_top() + vec2(14.0, 10.0);
    for (label, colour) in
        grades.map(|grade| (grade.1, grade.2)).into_iter().chain([("no regular wavefronts", theme::FAINT)])
    {
        corner.x += canvas.text(corner, Align2::LEFT_TOP, label, 12.0, colour).width() + 14.0;
    }
}
