//! The analysis page: the localisation map and the coloration index, worked out in the background.

use egui::{Align2, CentralPanel, Color32, Panel, ProgressBar, Sense, Stroke, Ui, vec2};
use panoply_analysis::coloration::{self, Coloration, SIGNALS, THRESHOLD};
use panoply_analysis::locate::{self, Seat};
use panoply_analysis::{Ideal, Monopoles};
use panoply_dsp::geometry::direction;
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::Point;

use super::selected::{DrivenArray, SelectedSource};
use crate::job::{Job, Progress};
use crate::views::canvas::{Canvas, bounds, on_screen};
use crate::views::chart::{Chart, Curve, Scale, frequency_ticks, place_of_hertz};
use crate::widgets::{frequency, heading, note};
use crate::{Snapshot, theme};

/// The map's share of the time. The search for the widest spacing takes the rest.
const MAP_SHARE: f64 = 0.8;

/// How a seat is marked whose direction is wrong by up to so many degrees.
struct Grade {
    max_error: f64,
    label: &'static str,
    colour: Color32,
}

const GRADES: [Grade; 3] = [
    Grade { max_error: 3.0, label: "within 3°", colour: theme::ACCENT },
    Grade { max_error: 10.0, label: "within 10°", colour: theme::WARNING },
    Grade { max_error: f64::MAX, label: "further off", colour: theme::POSITIVE },
];

/// What is analysed.
#[derive(Clone, PartialEq)]
struct Request {
    layout: Layout,
    selected: SelectedSource,
    hertz: f64,
}

struct Findings {
    request: Request,
    seats: Vec<Seat>,
    coloration: Coloration,
    widest_spacing: Option<f64>,
}

/// Nothing if it is cancelled.
fn analyse(request: Request, progress: &Progress) -> Option<Findings> {
    let Request { layout, selected, hertz } = &request;
    let SelectedSource { synthesis, source } = selected;
    let mut driven = DrivenArray::new(layout);
    driven.drive_for(selected);
    let field = Monopoles::driven(layout, &driven.drive, *hertz);
    let ideal = Ideal::point(*hertz, selected.origin());
    let places: Vec<Point> = layout.mains().map(|speaker| speaker.position.xy()).collect();
    let grid = locate::seats(&places, synthesis.reference);
    let seats = locate::map(&field, &ideal, grid, |share| progress.proceed(MAP_SHARE * share))?;

    let proceed = |share: f64| progress.proceed(MAP_SHARE + (1.0 - MAP_SHARE) * share);
    let widest_spacing = coloration::widest_spacing(layout, synthesis, source, proceed);
    let coloration = Coloration::of(layout, synthesis, source);
    progress.proceed(1.0).then_some(Findings { request, seats, coloration, widest_spacing })
}

pub(super) struct AnalysisPage {
    hertz: f64,
    job: Job<Findings>,
    findings: Option<Result<Findings, String>>,
}

impl Default for AnalysisPage {
    fn default() -> Self {
        Self { hertz: 900.0, job: Job::default(), findings: None }
    }
}

impl AnalysisPage {
    pub(super) fn show(&mut self, ui: &mut Ui, snapshot: &Snapshot) {
        if let Some(findings) = self.job.take(ui.ctx()) {
            self.findings = Some(findings);
        }
        let request = Request {
            layout: snapshot.setup.layout.clone(),
            selected: SelectedSource::of(snapshot),
            hertz: self.hertz,
        };
        Panel::right("findings")
            .resizable(false)
            .exact_size(360.0)
            .frame(theme::panel(theme::PANEL, 12))
            .show(ui, |ui| self.side_panel(ui, &request, snapshot.selected));
        CentralPanel::default().frame(theme::panel(theme::BACKGROUND, 0)).show(ui, |ui| {
            match &self.findings {
                Some(Ok(findings)) => draw_map(ui, &findings.request, &findings.seats),
                _ => draw_map(ui, &request, &[]),
            }
        });
    }

    fn side_panel(&mut self, ui: &mut Ui, request: &Request, source: usize) {
        let number = source + 1;
        let purpose = format!(
            "Where each seat hears source {number}, and whether the loudspeakers' spacing is audible."
        );
        note(ui, purpose, theme::LABEL);
        ui.horizontal(|ui| frequency(ui, &mut self.hertz, 300.0..=3000.0));
        ui.horizontal(|ui| self.start_or_cancel(ui, request));
        match &self.findings {
            Some(Ok(findings)) => {
                if findings.request != *request {
                    note(ui, "The settings have changed since this was worked out.", theme::WARNING);
                }
                report_coloration(ui, findings);
                draw_spectra(ui, &findings.coloration);
            }
            Some(Err(cause)) => note(ui, cause, theme::WARNING),
            None => {}
        }
    }

    fn start_or_cancel(&mut self, ui: &mut Ui, request: &Request) {
        if let Some(share) = self.job.progress() {
            if ui.button("Cancel").clicked() {
                self.job.cancel();
            }
            ui.add(ProgressBar::new(share).show_percentage());
        } else if ui.button("Analyse").clicked() {
            let request = request.clone();
            self.job.start(ui.ctx(), |progress| analyse(request, progress).ok_or("Cancelled.".to_owned()));
        }
    }
}

fn report_coloration(ui: &mut Ui, findings: &Findings) {
    let result = &findings.coloration;
    let [low, high] = THRESHOLD;
    heading(ui, "Colour variation index");
    let indices: Vec<String> = SIGNALS
        .iter()
        .zip(result.index)
        .map(|((signal, _), index)| format!("{signal} {index:.1} dB"))
        .collect();
    note(ui, indices.join(", "), theme::TEXT);
    note(ui, result.verdict(), if result.speech() < low { theme::ACCENT } else { theme::WARNING });
    let advice = coloration::advice(findings.widest_spacing);
    note(ui, format!("The threshold is {low} to {high} dB. {advice}"), theme::LABEL);
}

fn draw_spectra(ui: &mut Ui, result: &Coloration) {
    let reference = &result.spectra[Coloration::REFERENCE];
    let mean = reference.iter().sum::<f64>() / reference.len() as f64;
    let points = |decimetres_left: usize| {
        let spectrum =
            coloration::frequencies().zip(&result.spectra[Coloration::REFERENCE + decimetres_left]);
        spectrum.map(|(hertz, level)| (place_of_hertz(hertz), (level - mean) as f32)).collect()
    };
    let chart = Chart {
        title: "Internal spectra (dB)",
        ticks: frequency_ticks(),
        decibels: Scale { bottom: -12.0, top: 12.0, step: 6.0 },
        curves: vec![
            Curve { name: "reference", colour: theme::ACCENT, points: points(0) },
            Curve { name: "50 cm left", colour: theme::ENERGY, points: points(5) },
        ],
        cursor: None,
    };
    chart.show(ui, vec2(ui.available_width(), ui.available_height().min(220.0)));
}

fn draw_map(ui: &mut Ui, request: &Request, seats: &[Seat]) {
    let (_, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
    let source = request.selected.source.position;
    let speakers = request.layout.speakers().iter().map(|speaker| speaker.position.xy());
    let places = speakers.chain(seats.iter().map(|seat| seat.position)).chain([source]);
    let canvas = Canvas::fitting(painter, bounds(places), 52.0);
    canvas.grid();
    canvas.idle_speakers(&request.layout);
    canvas.painter.circle_filled(canvas.at(&source), 9.0, theme::source_colour(0));
    for seat in seats {
        draw_seat(&canvas, seat);
    }
    let legend = GRADES.iter().map(|grade| (grade.label, grade.colour));
    let mut corner = canvas.rect.left_top() + vec2(14.0, 10.0);
    for (label, colour) in legend.chain([("no regular wavefronts", theme::FAINT)]) {
        corner.x += canvas.text(corner, Align2::LEFT_TOP, label, 12.0, colour).width() + 14.0;
    }
}

/// A dot, with a line toward where the source is heard.
fn draw_seat(canvas: &Canvas, seat: &Seat) {
    let at = canvas.at(&seat.position);
    let Some((azimuth, error)) = seat.heard else {
        canvas.painter.circle_filled(at, 3.5, theme::FAINT);
        return;
    };
    let grade = GRADES.iter().find(|grade| error.abs() <= grade.max_error);
    let colour = grade.map_or(theme::FAINT, |grade| grade.colour);
    canvas.painter.circle_filled(at, 3.5, colour);
    let tip = at + on_screen(&direction(azimuth, 0.0).xy()) * 16.0;
    canvas.painter.line_segment([at, tip], Stroke::new(1.5, colour));
}
