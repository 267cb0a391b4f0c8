//! Where the energy comes from, over the whole sphere.

use egui::{Align2, Mesh, Painter, Pos2, Rect, Role, Sense, Stroke, Ui, WidgetInfo, vec2};
use panoply_dsp::geometry::{Vec3, azimuth, direction, elevation, localisation};

use super::Picture;
use crate::theme::{self, font};

/// The map is shaded between points this many degrees apart.
const STEP_DEGREES: usize = 10;
/// A loudspeaker's energy is drawn as a spot that falls by a factor of e over about 20°.
const SPOT_SHARPNESS: f64 = 16.0;
/// The space for a line of text above and below the map, in points.
const TEXT_HEIGHT: f32 = 22.0;

/// Hammer's equal-area projection, with the front in the middle and the left on the left.
fn project(rect: Rect, azimuth: f64, elevation: f64) -> Pos2 {
    let halved = direction(azimuth / 2.0, elevation);
    let scale = (1.0 + halved.x).sqrt().recip();
    rect.center() - vec2((scale * halved.y) as f32, (scale * halved.z) as f32) * rect.size() / 2.0
}

fn place(rect: Rect, toward: &Vec3) -> Pos2 {
    project(rect, azimuth(toward), elevation(toward))
}

fn shade(painter: &Painter, rect: Rect, picture: &Picture) {
    let steps = |end: i32| (-end..=end).step_by(STEP_DEGREES).map(f64::from);
    let points: Vec<[f64; 2]> = steps(90).flat_map(|up| steps(180).map(move |round| [round, up])).collect();
    let energy_at = |&[round, up]: &[f64; 2]| {
        let toward = direction(round, up);
        let spot =
            |(from, gain): &(Vec3, f64)| gain * gain * (SPOT_SHARPNESS * (from.dot(&toward) - 1.0)).exp();
        picture.waves.iter().map(spot).sum::<f64>()
    };
    let energies: Vec<f64> = points.iter().map(energy_at).collect();
    let most = energies.iter().copied().fold(1e-12, f64::max);
    let mut mesh = Mesh::default();
    for (&[round, up], energy) in points.iter().zip(energies) {
        let amplitude = (energy / most).sqrt() as f32;
        mesh.colored_vertex(project(rect, round, up), theme::PANEL.lerp_to_gamma(theme::ENERGY, amplitude));
    }
    let columns = steps(180).count() as u32;
    for corner in (0..points.len() as u32 - columns).filter(|corner| corner % columns != columns - 1) {
        mesh.add_triangle(corner, corner + 1, corner + columns);
        mesh.add_triangle(corner + 1, corner + columns + 1, corner + columns);
    }
    painter.add(mesh);
}

/// The horizon, and the meridians through the front, the sides and the back.
fn draw_grid(painter: &Painter, rect: Rect) {
    let stroke = Stroke::new(1.0, theme::FAINT.gamma_multiply(0.6));
    painter.hline(rect.x_range(), rect.center().y, stroke);
    for round in [-180.0, -90.0, 0.0, 90.0, 180.0] {
        painter.line((-90..=90).step_by(5).map(|up| project(rect, round, up.into())).collect(), stroke);
    }
}

pub(crate) fn energy_map(ui: &mut Ui, picture: &Picture) {
    let size = ui.available_size();
    let width = size.x.min(2.0 * (size.y - 2.0 * TEXT_HEIGHT));
    let (response, painter) = ui.allocate_painter(size, Sense::hover());
    let [_, energy] = localisation(picture.waves.iter().copied());
    let has_direction = energy.norm() > 0.01;
    let reading = if has_direction {
        // Adding zero turns −0 into 0.
        format!("rE at {}°, {}° up", azimuth(&energy).round() + 0.0, elevation(&energy).round() + 0.0)
    } else {
        "no direction".to_owned()
    };
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, format!("Energy map: {reading}")));
    let help = "Where the sound comes from, with the front in the middle. The dots are the loudspeakers, \
                the cross is the energy vector, and the ring is where the source should be.";
    let frame = response.on_hover_text(help).rect;
    let rect = Rect::from_center_size(frame.center(), vec2(width, width / 2.0) * 0.94);

    shade(&painter, rect, picture);
    draw_grid(&painter, rect);
    for (toward, _) in &picture.waves {
        painter.circle_filled(place(rect, toward), 1.8, theme::TEXT);
    }
    if let Some(image) = &picture.image {
        painter.circle_stroke(place(rect, image), 6.0, Stroke::new(2.0, theme::WARNING));
    }
    if has_direction {
        let centre = place(rect, &energy);
        for arm in [vec2(4.0, 4.0), vec2(4.0, -4.0)] {
            painter.line_segment([centre - arm, centre + arm], Stroke::new(1.5, theme::TEXT));
        }
    }
    let inside = frame.shrink2(vec2(8.0, 6.0));
    painter.text(inside.left_top(), Align2::LEFT_TOP, "Energy", font(11.0), theme::LABEL);
    painter.text(inside.right_top(), Align2::RIGHT_TOP, reading, font(11.0), theme::ENERGY);
    painter.text(
        inside.left_bottom(),
        Align2::LEFT_BOTTOM,
        "Brighter is louder; front is central.",
        font(10.5),
        theme::LABEL,
    );
}
