//! Panoply WFS.

use egui::{Color32, ColorImage, Context, Mesh, Rect, TextureHandle, TextureOptions, Ui, pos2};
use panoply_analysis::{Grid, Monopoles};
use panoply_dsp::geometry::{Vec3, unit};
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::{Array, Drive, Point, Source, Synthesis};
use panoply_engine::params::common::{GAIN, OUTPUT_GAIN, SOURCES, WIDTH};
use panoply_engine::products::wfs::{self, *};
use panoply_engine::{Lane, Spec};

use super::survey::Survey;
use super::{Look, Scene, Section, section};
use crate::job::Cached;
use crate::theme;
use crate::views::Picture;
use crate::views::canvas::Canvas;
use crate::widgets::frequency;

static SECTIONS: [Section; 8] = [
    section("", &[&X, &Y, &TYPE, &GAIN]),
    section("Track", &[&INPUT, &SOURCES, &WIDTH, &VIRTUAL_TYPE, &VIRTUAL_DISTANCE, &OUTPUT_GAIN]),
    section("Source character", &[&DOPPLER, &ROLL_OFF, &DIRECTIVITY, &FACING, &Z]),
    section("Array", &[&TAPER, &RIPPLE, &REFERENCE, &REFERENCE_X, &REFERENCE_Y, &PRECEDENCE]),
    section("Picture", &[&DEPTH, &AUTO_DEPTH, &SCREEN_X, &AREA_DEPTH, &AREA_WIDTH]),
    section("Virtual room", &[&REFLECTIONS, &REFLECTION_GAIN, &ROOM_LENGTH, &ROOM_WIDTH, &ROOM_X]),
    section("Subwoofers", &[&SUB_GAIN, &SUB_CROSSOVER]),
    section("Slice", &[&SLICE_START, &SLICE_SIZE]),
];

/// Points a side of the grid that tells where the wavefronts are right.
const COARSE: usize = 48;

/// The pressure, as a share of that at the reference, and how strongly each point is drawn.
struct Waves {
    pressure: [Vec<f32>; 2],
    valid: Vec<f32>,
}

pub struct Wfs {
    hertz: f64,
    array: Cached<Layout, (Array, Drive)>,
    waves: Cached<(Layout, Synthesis, Source, Grid, f64), Waves>,
    texture: Option<TextureHandle>,
    phase: f32,
    survey: Survey,
}

impl Default for Wfs {
    fn default() -> Self {
        Self {
            hertz: 500.0,
            array: Cached::default(),
            waves: Cached::default(),
            texture: None,
            phase: 0.0,
            survey: Survey::default(),
        }
    }
}

pub(super) fn selected_source(scene: &Scene) -> Source {
    wfs::source(&scene.values, Lane::of(scene.selected), wfs::virtual_speakers(&scene.values))
}

/// A plane wave's source is far away.
pub(super) fn origin(source: &Source, reference: Point) -> Point {
    if source.plane {
        reference + unit(&(source.position - reference).push(0.0)).xy() * 1e4
    } else {
        source.position
    }
}

impl Look for Wfs {
    fn sections(&self) -> &'static [Section] {
        &SECTIONS
    }

    fn shows(&self, spec: &Spec, scene: &Scene) -> bool {
        let hidden: &[&Spec] = if wfs::virtual_speakers(&scene.values).is_some() {
            &[&X, &Y, &TYPE, &SOURCES, &WIDTH]
        } else {
            &[&VIRTUAL_TYPE, &VIRTUAL_DISTANCE]
        };
        !hidden.contains(&spec)
    }

    fn picture(&mut self, _: &Context, scene: &Scene) -> Picture {
        let (array, drive) = self
            .array
            .get(&scene.playing, || (wfs::array(&scene.playing), Drive::new(&wfs::array(&scene.playing))));
        let (synthesis, source) = (wfs::synthesis(&scene.values), selected_source(scene));
        drive.update(array, &synthesis, &source);
        let waves = scene.playing.mains().map(|speaker| {
            let offset = (speaker.position.xy() - synthesis.reference).push(0.0);
            (unit(&offset), drive.weights[speaker.channel] * drive.shelf.plateau() / offset.norm().max(0.1))
        });
        Picture {
            waves: waves.collect(),
            curve: Vec::new(),
            image: Some(unit(&(source.position - synthesis.reference).push(0.0))),
            axis: Vec3::y(),
        }
    }

    fn outline(&self, channel: usize, _: &Scene) -> Option<Color32> {
        (*self.array.last()?.1.weights.get(channel)? != 0.0).then_some(theme::TEXT)
    }

    fn backdrop(&mut self, canvas: &Canvas, scene: &Scene) {
        let Some((array, drive)) = self.array.last() else { return };
        let (synthesis, source, values) =
            (wfs::synthesis(&scene.values), selected_source(scene), &scene.values);
        let (side, count) = (
            f64::from(canvas.rect.size().max_elem() / canvas.scale),
            if scene.playing.channels() > 128 { 80 } else { 160 },
        );
        let grid = Grid::spanning(canvas.centre, side, count);
        let waves = self.waves.get(&(scene.playing.clone(), synthesis, source, grid, self.hertz), || {
            let mut pressure = Monopoles::driven(&scene.playing, drive, self.hertz).picture(&grid);
            pressure.iter_mut().flatten().for_each(|value| *value /= drive.level.max(1e-9) as f32);
            let from = origin(&source, synthesis.reference);
            let coarse: Vec<f32> = Grid::spanning(canvas.centre, side, COARSE)
                .points()
                .map(|at| f32::from(array.covers(&from, &at)))
                .collect();
            let valid = (0..count * count).map(|index| {
                let [row, column] =
                    [index / count, index % count].map(|n| (n * (COARSE - 1)) as f32 / count as f32);
                let along = |row: usize| {
                    egui::lerp(
                        coarse[row * COARSE + column as usize]..=coarse[row * COARSE + column as usize + 1],
                        column.fract(),
                    )
                };
                egui::lerp(along(row as usize)..=along(row as usize + 1), row.fract())
            });
            Waves { pressure, valid: valid.collect() }
        });
        // The waves travel while there is sound.
        self.phase += if scene.meters.iter().any(|meter| meter[0] > 0.0) { 0.12 } else { 0.0 };
        let (sin, cos) = self.phase.sin_cos();
        let pixels = (0..count * count).rev().map(|index| {
            let (value, valid) =
                (waves.pressure[0][index] * cos - waves.pressure[1][index] * sin, waves.valid[index]);
            let strength = (0.1 + 0.42 * valid) * value.abs() / (0.9 + value.abs());
            theme::BACKGROUND
                .lerp_to_gamma(theme::PANEL, valid)
                .lerp_to_gamma(if value < 0.0 { theme::NEGATIVE } else { theme::POSITIVE }, strength)
        });
        let image = ColorImage::new([count; 2], pixels.collect());
        let texture = self.texture.get_or_insert_with(|| {
            canvas.painter.ctx().load_texture("waves", image.clone(), TextureOptions::LINEAR)
        });
        texture.set(image, TextureOptions::LINEAR);
        let mut mesh = Mesh::with_texture(texture.id());
        let square = Rect::from_center_size(
            canvas.rect.center(),
            egui::Vec2::splat((side + grid.step) as f32 * canvas.scale),
        );
        mesh.add_rect_with_uv(square, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE);
        canvas.painter.add(mesh);

        if values.get(&DEPTH) < 1.0 || values.is_on(&AUTO_DEPTH) {
            let y = canvas.at(&Point::new(values.get(&SCREEN_X), 0.0)).y;
            canvas.dashes(&[pos2(canvas.rect.left(), y), pos2(canvas.rect.right(), y)], theme::WARNING);
            canvas.text(
                pos2(canvas.rect.left() + 8.0, y - 3.0),
                egui::Align2::LEFT_BOTTOM,
                "screen",
                11.0,
                theme::WARNING,
            );
            canvas.painter.circle_stroke(
                canvas.at(&source.position),
                7.0,
                egui::Stroke::new(1.5, theme::source_colour(scene.selected)),
            );
        }
        if values.is_on(&REFLECTIONS) {
            let room = wfs::room(values);
            let corners = [(1.0, 1.0), (1.0, -1.0), (-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)];
            canvas.dashes(
                &corners.map(|(x, y)| {
                    canvas.at(&(room.centre + room.size.component_mul(&Point::new(x, y)) / 2.0))
                }),
                theme::LABEL,
            );
        }
    }

    fn strip(&mut self, ui: &mut Ui, _: &Scene) {
        let Some((array, drive)) = self.array.last() else { return };
        ui.horizontal(|ui| {
            frequency(ui, &mut self.hertz, 100.0..=3000.0);
            let active = drive.weights.iter().filter(|&&weight| weight != 0.0).count();
            let text = array.aliasing_frequency().map_or("A preview: this is no array.".to_owned(), |hertz| format!("{active} active · aliasing from {hertz:.0} Hz"));
            let colour = if array.aliasing_frequency().is_some_and(|hertz| hertz < self.hertz) { theme::WARNING } else { theme::LABEL };
            let help = "Above the aliasing frequency, the colour changes from seat to seat. The wavefronts are right in the bright area.";
            ui.add(egui::Label::new(egui::RichText::new(text).color(colour)).truncate()).on_hover_text(help);
        });
    }

    fn page_name(&self) -> Option<&'static str> {
        Some("Analysis")
    }

    fn page(&mut self, ui: &mut Ui, scene: &Scene) {
        self.survey.show(ui, scene);
    }
}
