//! The selected source's wavefronts, behind the plan.

use egui::{Color32, ColorImage, Mesh, Rect, TextureHandle, TextureOptions, Vec2, pos2};
use panoply_analysis::{Grid, Monopoles};
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::{Array, Point};

use super::selected::{DrivenArray, SelectedSource};
use crate::cached::Cached;
use crate::views::canvas::Canvas;
use crate::{Snapshot, theme};

/// Pixels a side of the picture. An array of more than so many channels gets a coarser one, to stay live.
const PIXELS: usize = 160;
const COARSE_PIXELS: usize = 80;
const LARGE_ARRAY_CHANNELS: usize = 128;
/// Points a side of the grid that tells where the wavefronts are right.
const COVERAGE_POINTS: usize = 48;
/// How far the waves travel in a frame, while there is sound.
const RADIANS_A_FRAME: f32 = 0.12;

#[derive(Clone, PartialEq)]
struct FieldKey {
    layout: Layout,
    selected: SelectedSource,
    grid: Grid,
    hertz: f64,
}

/// For each pixel, the pressure as a share of that at the reference, and how right it is from 0 to 1.
struct Field {
    real: Vec<f32>,
    imaginary: Vec<f32>,
    coverage: Vec<f32>,
}

impl Field {
    fn new(key: &FieldKey, driven: &DrivenArray) -> Self {
        let mut pressure = Monopoles::driven(&key.layout, &driven.drive, key.hertz).picture(&key.grid);
        for value in pressure.iter_mut().flatten() {
            *value /= driven.drive.level.max(1e-9) as f32;
        }
        let [real, imaginary] = pressure;
        Self { real, imaginary, coverage: coverage(&driven.array, key.selected.origin(), &key.grid) }
    }

    /// The grid starts at the back right, and a picture at the front left.
    fn pixels(&self, phase: f32) -> Vec<Color32> {
        let (sin, cos) = phase.sin_cos();
        let pixel = |index: usize| {
            let pressure = self.real[index] * cos - self.imaginary[index] * sin;
            let coverage = self.coverage[index];
            let strength = (0.1 + 0.42 * coverage) * pressure.abs() / (0.9 + pressure.abs());
            let hue = if pressure < 0.0 { theme::NEGATIVE } else { theme::POSITIVE };
            theme::BACKGROUND.lerp_to_gamma(theme::PANEL, coverage).lerp_to_gamma(hue, strength)
        };
        (0..self.real.len()).rev().map(pixel).collect()
    }
}

/// Where the array lies between a point and the source, interpolated from a coarser grid.
fn coverage(array: &Array, origin: Point, grid: &Grid) -> Vec<f32> {
    let side = grid.step * (grid.count - 1) as f64;
    let coarse_grid = Grid::spanning(grid.centre, side, COVERAGE_POINTS);
    let coarse: Vec<f32> = coarse_grid.points().map(|at| f32::from(array.covers(&origin, &at))).collect();
    let interpolated = |index: usize| {
        let coarse_place = |fine: usize| (fine * (COVERAGE_POINTS - 1)) as f32 / grid.count as f32;
        let row = coarse_place(index / grid.count);
        let column = coarse_place(index % grid.count);
        let along_row = |row: usize| {
            let first = row * COVERAGE_POINTS + column as usize;
            egui::lerp(coarse[first]..=coarse[first + 1], column.fract())
        };
        egui::lerp(along_row(row as usize)..=along_row(row as usize + 1), row.fract())
    };
    (0..grid.count.pow(2)).map(interpolated).collect()
}

#[derive(Default)]
pub(super) struct Wavefronts {
    field: Cached<FieldKey, Field>,
    texture: Option<TextureHandle>,
    phase: f32,
}

impl Wavefronts {
    pub(super) fn draw(&mut self, canvas: &Canvas, snapshot: &Snapshot, driven: &DrivenArray, hertz: f64) {
        let side = f64::from(canvas.rect.size().max_elem() / canvas.scale);
        let pixels = if snapshot.playing.channels() > LARGE_ARRAY_CHANNELS { COARSE_PIXELS } else { PIXELS };
        let grid = Grid::spanning(canvas.centre, side, pixels);
        let key = FieldKey {
            layout: snapshot.playing.clone(),
            selected: SelectedSource::of(snapshot),
            grid,
            hertz,
        };
        let field = self.field.get(&key, || Field::new(&key, driven));
        if snapshot.highest_peak() > 0.0 {
            self.phase += RADIANS_A_FRAME;
        }

        let image = ColorImage::new([pixels; 2], field.pixels(self.phase));
        let texture = self.texture.get_or_insert_with(|| {
            canvas.painter.ctx().load_texture("waves", image.clone(), TextureOptions::LINEAR)
        });
        texture.set(image, TextureOptions::LINEAR);
        let size = Vec2::splat((side + grid.step) as f32 * canvas.scale);
        let whole_texture = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));
        let mut mesh = Mesh::with_texture(texture.id());
        mesh.add_rect_with_uv(
            Rect::from_center_size(canvas.rect.center(), size),
            whole_texture,
            Color32::WHITE,
        );
        canvas.painter.add(mesh);
    }
}
