//! The polar pattern and the Makita diagram.

use egui::{Align2, Color32, Mesh, Painter, Pos2, Role, Sense, Shape, Stroke, Ui, Vec2, WidgetInfo, vec2};
use panoply_analysis::field::bearing;
use panoply_dsp::geometry::{Vec3, direction, localisation};
use panoply_dsp::wfs::Point;

use super::canvas::heading;
use crate::theme::{self, font};

/// What the listener gets of one source, or of the bus.
#[derive(Clone, Debug, Default)]
pub struct Picture {
    /// Each loudspeaker's direction from the listener, and its gain there.
    pub waves: Vec<(Vec3, f64)>,
    /// A continuous pattern at [`Picture::azimuths`]. Without one, the gains are drawn as lobes.
    pub curve: Vec<f64>,
    /// The direction that is meant to be heard.
    pub image: Option<Vec3>,
    /// The interaural axis.
    pub axis: Vec3,
}

impl Picture {
    pub fn azimuths() -> impl Iterator<Item = f64> {
        (0..=360).map(f64::from)
    }
}

/// A titled square with the unit circle in it.
struct Dial {
    painter: Painter,
    centre: Pos2,
    radius: f32,
}

impl Dial {
    /// It shows what lies within `reach` times the circle.
    fn new(ui: &mut Ui, size: f32, reach: f64, title: &str, reading: &str, help: &str) -> Self {
        let (response, painter) = ui.allocate_painter(vec2(size, size + 20.0), Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, format!("{title}: {reading}")));
        let rect = response.on_hover_text(help).rect;
        painter.rect_filled(rect, 6.0, theme::BACKGROUND);
        painter.text(rect.left_top() + vec2(8.0, 6.0), Align2::LEFT_TOP, title, font(11.0), theme::LABEL);
        let dial = Self {
            painter,
            centre: rect.center(),
            radius: (size / 2.0 - 20.0) * (1.2 / reach as f32).clamp(0.4, 1.0),
        };
        dial.painter.circle_stroke(dial.centre, dial.radius, Stroke::new(1.0, theme::FAINT));
        dial
    }

    fn at(&self, v: &Point) -> Pos2 {
        self.centre + heading(&v.cap_magnitude(3.0)) * self.radius
    }

    fn footer(&self, right: bool, text: &str, colour: Color32) {
        let rect = self.painter.clip_rect().shrink2(vec2(8.0, 5.0));
        let (at, align) = if right {
            (rect.right_bottom(), Align2::RIGHT_BOTTOM)
        } else {
            (rect.left_bottom(), Align2::LEFT_BOTTOM)
        };
        self.painter.text(at, align, text, font(12.0), colour);
    }

    /// Fills from the centre to a run of signed values, each in its direction.
    fn lobes(&self, points: &[(f64, f64)]) {
        for run in points.chunk_by(|a, b| (a.1 < 0.0) == (b.1 < 0.0)) {
            let colour = if run[0].1 < 0.0 { theme::NEGATIVE } else { theme::POSITIVE };
            let outline: Vec<Pos2> = run
                .iter()
                .map(|&(azimuth, value)| self.at(&(direction(azimuth, 0.0).xy() * value.abs())))
                .collect();
            let mut mesh = Mesh::default();
            [self.centre]
                .iter()
                .chain(&outline)
                .for_each(|&point| mesh.colored_vertex(point, colour.gamma_multiply(0.28)));
            (1..outline.len() as u32).for_each(|n| mesh.add_triangle(0, n, n + 1));
            self.painter.add(mesh);
            self.painter.line(outline, Stroke::new(1.3, colour));
        }
    }

    fn arrow(&self, to: &Point, colour: Color32) {
        let (tip, stroke) = (self.at(&to.cap_magnitude(3.0)), Stroke::new(2.0, colour));
        if tip.distance(self.centre) > 3.0 {
            let back = (self.centre - tip).normalized() * 7.0;
            self.painter.line_segment([self.centre, tip], stroke);
            self.painter
                .line(vec![tip + back + back.rot90() * 0.5, tip, tip + back - back.rot90() * 0.5], stroke);
        }
    }
}

pub fn pattern(ui: &mut Ui, size: f32, picture: &Picture) {
    let peak = picture.waves.iter().map(|wave| wave.1.abs()).fold(0.0, f64::max);
    let reading = format!("largest gain {peak:.2}");
    let help = "How strongly each direction plays. Red is in phase and blue reversed; narrow lobes make a sharp image.";
    let dial = Dial::new(ui, size, 1.0, "Polar pattern", &reading, help);
    dial.painter.circle_stroke(dial.centre, dial.radius / 2.0, Stroke::new(1.0, theme::GRID));
    let top = picture.curve.iter().map(|value| value.abs()).fold(1e-12, f64::max);
    dial.lobes(&Picture::azimuths().zip(picture.curve.iter().map(|value| value / top)).collect::<Vec<_>>());
    let width = (150.0 / picture.waves.len() as f64).clamp(2.0, 16.0);
    for (toward, gain) in &picture.waves {
        let (azimuth, share) = (bearing(&toward.xy()), gain / peak.max(1e-12));
        if picture.curve.is_empty() && share.abs() > 0.01 {
            let petal = (-8..=8)
                .map(|n| f64::from(n) / 8.0)
                .map(|t| (azimuth + width * t, share * (1.0 - t * t).max(1e-6).sqrt()));
            dial.lobes(&petal.collect::<Vec<_>>());
        }
        let colour = theme::FAINT.lerp_to_gamma(
            if share < 0.0 { theme::NEGATIVE } else { theme::POSITIVE },
            (4.0 * share.abs() as f32).min(1.0),
        );
        dial.painter.circle_filled(
            dial.at(&(direction(azimuth, 0.0).xy() * 1.08)),
            (width as f32).min(3.0),
            colour,
        );
    }
    dial.footer(false, &reading, theme::LABEL);
}

/// The convex hull, by Andrew's monotone chain.
fn hull(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let chain = |points: &mut dyn Iterator<Item = &Point>| {
        let mut chain: Vec<Point> = Vec::new();
        for point in points {
            while matches!(chain[..], [.., a, b] if (b - a).perp(&(point - a)) <= 1e-9) {
                chain.pop();
            }
            chain.push(*point);
        }
        chain.pop();
        chain
    };
    [chain(&mut points.iter()), chain(&mut points.iter().rev())].concat()
}

/// As in figures 2 and 3 of Menzies and Fazi.
pub fn makita(ui: &mut Ui, size: f32, picture: &Picture) {
    let [velocity, energy] = localisation(picture.waves.iter().copied());
    let readings = [format!("rV {:.2}", velocity.norm()), format!("rE {:.2}", energy.norm())];
    let help = "rV is where the bass is heard and rE the treble; a length near 1 is sharp. Any rV on the dashed line gives the ears \
                the image's delay. Outside the shaded hull of the loudspeakers, some must play reversed.";
    let dial = Dial::new(ui, size, velocity.xy().norm(), "Makita diagram", &readings.join(", "), help);
    let corners: Vec<Pos2> = hull(picture.waves.iter().map(|wave| wave.0.xy()).collect())
        .iter()
        .rev()
        .map(|corner| dial.at(corner))
        .collect();
    if corners.len() > 2 {
        dial.painter.add(Shape::convex_polygon(
            corners.clone(),
            theme::FAINT.gamma_multiply(0.18),
            Stroke::NONE,
        ));
    }
    corners
        .iter()
        .zip(corners.iter().cycle().skip(1))
        .for_each(|(&a, &b)| _ = dial.painter.line_segment([a, b], Stroke::new(1.0, theme::GRID)));
    picture.waves.iter().for_each(|wave| {
        _ = dial.painter.circle_filled(
            dial.at(&wave.0.xy()),
            if picture.waves.len() > 24 { 1.8 } else { 3.0 },
            theme::LABEL,
        )
    });
    let axis = picture.axis.xy().try_normalize(1e-6).unwrap_or(Point::y());
    dial.painter.line_segment([dial.at(&axis), dial.at(&-axis)], Stroke::new(1.0, theme::FAINT));
    for (side, ear) in [(1.0, "L"), (-1.0, "R")] {
        dial.painter.text(
            dial.at(&(axis * side)) + heading(&axis) * 11.0 * side as f32,
            Align2::CENTER_CENTER,
            ear,
            font(10.0),
            theme::LABEL,
        );
    }
    let marked = picture.image.unwrap_or(velocity);
    let (foot, along) = (
        axis * (marked.dot(&picture.axis) / picture.axis.xy().norm().max(0.1)),
        Point::new(axis.y, -axis.x) * 3.0,
    );
    let ends = [foot - along, foot + along].map(|end| dial.centre + heading(&end) * dial.radius);
    dial.painter
        .with_clip_rect(dial.painter.clip_rect().shrink2(vec2(2.0, 22.0)))
        .extend(Shape::dashed_line(&ends, Stroke::new(1.0, theme::WARNING.gamma_multiply(0.7)), 4.0, 3.0));
    dial.arrow(&energy.xy(), theme::ENERGY);
    dial.arrow(&velocity.xy(), theme::ACCENT);
    if let Some(image) = picture.image {
        dial.painter.circle_stroke(dial.at(&image.xy()), 5.0, Stroke::new(2.0, theme::WARNING));
        dial.painter.text(
            dial.painter.clip_rect().right_top() + Vec2::new(-8.0, 6.0),
            Align2::RIGHT_TOP,
            "image",
            font(11.0),
            theme::WARNING,
        );
    }
    dial.footer(false, &readings[0], theme::ACCENT);
    dial.footer(true, &readings[1], theme::ENERGY);
}
