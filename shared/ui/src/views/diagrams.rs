//! The polar pattern and the Makita diagram.

use egui::{
    Align2, Color32, CursorIcon, Mesh, Painter, Pos2, Response, Role, Sense, Shape, Stroke, Ui, Vec2,
    WidgetInfo, vec2,
};
use panoply_analysis::field::bearing;
use panoply_dsp::geometry::{Vec3, direction, localisation};
use panoply_dsp::wfs::Point;

use super::canvas::on_screen;
use crate::theme::{self, font};
use crate::widgets::focus_ring;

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
    /// The directions of [`Self::curve`], in degrees.
    pub fn azimuths() -> impl Iterator<Item = f64> {
        (0..=360).map(f64::from)
    }
}

/// Nothing is drawn further out than this many times the unit circle.
const MAX_RADIUS: f64 = 3.0;

/// The space for the title above the circle, and for the readings and the legend below it, in points.
const TITLE_HEIGHT: f32 = 23.0;
const FOOT_HEIGHT: f32 = 26.0;
const LEGEND_HEIGHT: f32 = 14.0;

/// What is written round a diagram.
struct Texts<'a> {
    title: &'a str,
    reading: &'a str,
    /// One line on how to read it.
    legend: &'a str,
    help: &'a str,
}

/// A titled box with the unit circle in it.
struct Dial {
    painter: Painter,
    response: Response,
    centre: Pos2,
    radius: f32,
}

impl Dial {
    /// It shows what lies within `reach` times the circle.
    fn new(ui: &mut Ui, size: Vec2, reach: f64, Texts { title, reading, legend, help }: Texts) -> Self {
        let (response, painter) = ui.allocate_painter(size, Sense::click());
        response
            .widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("{title}: {reading}. {legend}")));
        let response = response
            .on_hover_cursor(CursorIcon::ZoomIn)
            .on_hover_text(format!("{help} Click to change its size."));
        let rect = response.rect;
        painter.rect_filled(rect, 6.0, theme::BACKGROUND);
        focus_ring(ui, &response, rect.shrink(3.0));
        painter.text(rect.left_top() + vec2(8.0, 6.0), Align2::LEFT_TOP, title, font(11.0), theme::LABEL);
        painter.text(
            rect.left_bottom() + vec2(8.0, -4.0),
            Align2::LEFT_BOTTOM,
            legend,
            font(10.5),
            theme::LABEL,
        );
        let room = (size.x - 20.0).min(size.y - TITLE_HEIGHT - FOOT_HEIGHT);
        let dial = Self {
            painter,
            response,
            centre: rect.center() + vec2(0.0, (TITLE_HEIGHT - FOOT_HEIGHT) / 2.0),
            radius: 0.45 * room * (1.1 / reach as f32).clamp(0.4, 1.0),
        };
        dial.painter.circle_stroke(dial.centre, dial.radius, Stroke::new(1.0, theme::FAINT));
        dial
    }

    fn at(&self, v: &Point) -> Pos2 {
        self.centre + on_screen(&v.cap_magnitude(MAX_RADIUS)) * self.radius
    }

    /// Writes in a bottom corner.
    fn footer(&self, corner: Align2, text: &str, colour: Color32) {
        let rect = self.painter.clip_rect().shrink2(vec2(8.0, 5.0 + LEGEND_HEIGHT));
        self.painter.text(corner.pos_in_rect(&rect), corner, text, font(12.0), colour);
    }

    /// Fills from the centre to signed values, each at its azimuth.
    fn lobes(&self, points: &[(f64, f64)]) {
        for lobe in points.chunk_by(|(_, a), (_, b)| (*a < 0.0) == (*b < 0.0)) {
            let (_, first_value) = lobe[0];
            let colour = sign_colour(first_value);
            let outline: Vec<Pos2> = lobe
                .iter()
                .map(|&(azimuth, value)| self.at(&(direction(azimuth, 0.0).xy() * value.abs())))
                .collect();
            let mut fan = Mesh::default();
            for &point in [self.centre].iter().chain(&outline) {
                fan.colored_vertex(point, colour.gamma_multiply(0.28));
            }
            for vertex in 1..outline.len() as u32 {
                fan.add_triangle(0, vertex, vertex + 1);
            }
            self.painter.add(fan);
            let stroke = Stroke::new(1.3, colour);
            if first_value < 0.0 {
                self.painter.extend(Shape::dashed_line(&outline, stroke, 4.0, 3.0));
            } else {
                self.painter.line(outline, stroke);
            }
        }
    }

    /// A rounded lobe for one loudspeaker.
    fn petal(&self, azimuth: f64, half_width: f64, length: f64) {
        let point = |step: i32| {
            let across = f64::from(step) / 8.0;
            (azimuth + half_width * across, length * (1.0 - across * across).max(1e-6).sqrt())
        };
        self.lobes(&(-8..=8).map(point).collect::<Vec<_>>());
    }

    /// Its `name` stands beside the tip: to the left where `side` is 1, and to the right where it is −1.
    fn arrow(&self, to: &Point, colour: Color32, name: &str, side: f32) {
        let tip = self.at(to);
        if tip.distance(self.centre) <= 3.0 {
            return;
        }
        let stroke = Stroke::new(2.0, colour);
        let back = (self.centre - tip).normalized() * 7.0;
        self.painter.line_segment([self.centre, tip], stroke);
        self.painter
            .line(vec![tip + back + back.rot90() * 0.5, tip, tip + back - back.rot90() * 0.5], stroke);
        let beside = tip + back * 1.5 - back.rot90() * 2.0 * side;
        self.painter.text(beside, Align2::CENTER_CENTER, name, font(11.0), colour);
    }
}

fn sign_colour(value: f64) -> Color32 {
    if value < 0.0 { theme::NEGATIVE } else { theme::POSITIVE }
}

/// `caption` says at what frequency it holds.
pub(super) fn pattern(ui: &mut Ui, size: Vec2, picture: &Picture, caption: Option<&str>) -> Response {
    let largest_gain = picture.waves.iter().map(|(_, gain)| gain.abs()).fold(0.0, f64::max);
    let reading = format!("largest gain {largest_gain:.2}");
    let title = caption.map_or("Polar pattern".to_owned(), |caption| format!("Polar pattern, {caption}"));
    let texts = Texts {
        title: &title,
        reading: &reading,
        legend: "Further out is louder; dashed is reversed.",
        help: "How strongly each direction plays. Narrow lobes make a sharp image.",
    };
    let dial = Dial::new(ui, size, 1.0, texts);
    dial.painter.circle_stroke(dial.centre, dial.radius / 2.0, Stroke::new(1.0, theme::GRID));

    let top = picture.curve.iter().map(|value| value.abs()).fold(1e-12, f64::max);
    dial.lobes(&Picture::azimuths().zip(picture.curve.iter().map(|value| value / top)).collect::<Vec<_>>());

    let half_width = (150.0 / picture.waves.len() as f64).clamp(2.0, 16.0);
    for (toward, gain) in &picture.waves {
        let azimuth = bearing(&toward.xy());
        let share = gain / largest_gain.max(1e-12);
        if picture.curve.is_empty() && share.abs() > 0.01 {
            dial.petal(azimuth, half_width, share);
        }
        let on_rim = dial.at(&(direction(azimuth, 0.0).xy() * 1.08));
        let colour = theme::FAINT.lerp_to_gamma(sign_colour(share), (4.0 * share.abs() as f32).min(1.0));
        let fill = if share < 0.0 { theme::BACKGROUND } else { colour };
        dial.painter.circle(on_rim, (half_width as f32).min(3.0) - 0.5, fill, Stroke::new(1.0, colour));
    }
    dial.footer(Align2::LEFT_BOTTOM, &reading, theme::LABEL);
    dial.response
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

/// The loudspeakers, and the area that they reach with positive gains.
fn draw_hull(dial: &Dial, picture: &Picture) {
    let speakers: Vec<Point> = picture.waves.iter().map(|(toward, _)| toward.xy()).collect();
    let corners: Vec<Pos2> = hull(speakers.clone()).iter().rev().map(|corner| dial.at(corner)).collect();
    if corners.len() > 2 {
        dial.painter.add(Shape::convex_polygon(
            corners.clone(),
            theme::FAINT.gamma_multiply(0.18),
            Stroke::NONE,
        ));
    }
    for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        dial.painter.line_segment([from, to], Stroke::new(1.0, theme::GRID));
    }
    let radius = if speakers.len() > 24 { 1.8 } else { 3.0 };
    for speaker in &speakers {
        dial.painter.circle_filled(dial.at(speaker), radius, theme::LABEL);
    }
}

/// The interaural axis, and across it the line of all vectors that give the ears the same delay as `marked`.
fn draw_ears(dial: &Dial, ears: &Vec3, marked: &Vec3) {
    let axis = ears.xy().try_normalize(1e-6).unwrap_or(Point::y());
    dial.painter.line_segment([dial.at(&axis), dial.at(&-axis)], Stroke::new(1.0, theme::FAINT));
    for (toward, name) in [(axis, "L"), (-axis, "R")] {
        let at = dial.at(&toward) + on_screen(&toward) * 11.0;
        dial.painter.text(at, Align2::CENTER_CENTER, name, font(10.0), theme::LABEL);
    }
    let foot = axis * (marked.dot(ears) / ears.xy().norm().max(0.1));
    let across = Point::new(axis.y, -axis.x) * MAX_RADIUS;
    let ends = [foot - across, foot + across].map(|end| dial.centre + on_screen(&end) * dial.radius);
    let between_texts = dial.painter.clip_rect().shrink2(vec2(2.0, FOOT_HEIGHT + 8.0));
    let dashes = Shape::dashed_line(&ends, Stroke::new(1.0, theme::WARNING.gamma_multiply(0.7)), 4.0, 3.0);
    dial.painter.with_clip_rect(between_texts).extend(dashes);
}

/// As in figures 2 and 3 of Menzies and Fazi.
pub(super) fn makita(ui: &mut Ui, size: Vec2, picture: &Picture) -> Response {
    let [velocity, energy] = localisation(picture.waves.iter().copied());
    let velocity_reading = format!("rV {:.2}", velocity.norm());
    let energy_reading = format!("rE {:.2}", energy.norm());
    let help = "rV is where the bass is heard and rE the treble; a length near 1 is sharp. \
                Any rV on the dashed line gives the ears the image's delay. \
                Outside the shaded hull of the loudspeakers, some must play reversed.";
    let readings = format!("{velocity_reading}, {energy_reading}");
    let legend = "Bass comes from rV, treble from rE.";
    let dial = Dial::new(
        ui,
        size,
        velocity.xy().norm(),
        Texts { title: "Makita diagram", reading: &readings, legend, help },
    );
    draw_hull(&dial, picture);
    draw_ears(&dial, &picture.axis, &picture.image.unwrap_or(velocity));
    dial.arrow(&energy.xy(), theme::ENERGY, "rE", -1.0);
    dial.arrow(&velocity.xy(), theme::ACCENT, "rV", 1.0);
    if let Some(image) = picture.image {
        dial.painter.circle_stroke(dial.at(&image.xy()), 5.0, Stroke::new(2.0, theme::WARNING));
        let corner = dial.painter.clip_rect().right_top() + vec2(-8.0, 6.0);
        let name = dial.painter.text(corner, Align2::RIGHT_TOP, "image", font(11.0), theme::WARNING);
        dial.painter.circle_stroke(
            name.left_center() - vec2(8.0, 0.0),
            3.5,
            Stroke::new(1.5, theme::WARNING),
        );
    }
    dial.footer(Align2::LEFT_BOTTOM, &velocity_reading, theme::ACCENT);
    dial.footer(Align2::RIGHT_BOTTOM, &energy_reading, theme::ENERGY);
    dial.response
}
