//! The room from above, with the front at the top.

use egui::{Align2, Color32, Painter, Pos2, Rect, Shape, Stroke, Vec2, vec2};
use panoply_dsp::geometry::elevation;
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::to_db;
use panoply_dsp::wfs::Point;
use panoply_engine::MAX_CHANNELS;

use crate::theme::{self, font};
use crate::widgets::shortened;

/// The distances between the grid's circles to choose from, and how far apart they are at least, in points.
const GRID_STEPS_METRES: [f32; 9] = [0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0];
const MIN_GRID_STEP: f32 = 56.0;
/// Half the size of a loudspeaker, in points: the least, the most, and the least that holds a number.
const MIN_SPEAKER_SIZE: f32 = 1.5;
const MAX_SPEAKER_SIZE: f32 = 11.0;
const NUMBERED_SPEAKER_SIZE: f32 = 9.0;
/// Half the width of a short name, such as Ltb.
const HALF_NAME_POINTS: f32 = 11.0;
/// Two loudspeakers this many points apart do not overlap.
const CLEAR_DISTANCE: f32 = 28.0;
/// A loudspeaker this far above or below the horizon is drawn apart from the ring.
const OFF_RING_DEGREES: f64 = 15.0;
/// A loudspeaker's meter shows this range below full scale.
const METER_RANGE_DB: f32 = 60.0;

/// How a loudspeaker is drawn now.
pub struct SpeakerStyle {
    /// Its signal's falling peak. Full scale is 1.
    pub peak: f32,
    pub outline: Color32,
}

impl SpeakerStyle {
    /// From 0 at the bottom of the meter to 1 at full scale.
    fn level(&self) -> f32 {
        (1.0 + to_db(self.peak.into()) as f32 / METER_RANGE_DB).clamp(0.0, 1.0)
    }

    fn glow(&self) -> Color32 {
        if self.peak >= 1.0 { theme::POSITIVE } else { theme::ACCENT }
    }

    pub fn fill(&self) -> Color32 {
        theme::CONTROL.lerp_to_gamma(self.glow(), 0.45 * self.level())
    }
}

/// Where a loudspeaker is on the screen, which way it faces, and half its size.
struct Symbol {
    at: Pos2,
    ahead: Vec2,
    size: f32,
}

pub struct Canvas {
    pub painter: Painter,
    pub rect: Rect,
    /// The place in the middle.
    pub centre: Point,
    /// Points a metre.
    pub scale: f32,
}

/// A direction in the room as one on the screen.
pub fn on_screen(v: &Point) -> Vec2 {
    vec2(-v.y as f32, -v.x as f32)
}

impl Canvas {
    /// Shows the box from `low` to `high` whole.
    pub fn fitting(painter: Painter, [low, high]: [Point; 2], margin: f32) -> Self {
        let rect = painter.clip_rect();
        let size = on_screen(&(high - low)).abs().max(Vec2::splat(1.0));
        let scale = ((rect.size() - Vec2::splat(2.0 * margin)) / size).min_elem().max(1e-3);
        Self { painter, rect, centre: (low + high) / 2.0, scale }
    }

    pub fn at(&self, point: &Point) -> Pos2 {
        self.rect.center() + on_screen(&(point - self.centre)) * self.scale
    }

    /// A way on the screen as one in the room.
    pub fn metres(&self, way: Vec2) -> Point {
        Point::new(f64::from(-way.y), f64::from(-way.x)) / f64::from(self.scale)
    }

    pub fn text(&self, at: Pos2, align: Align2, text: impl ToString, size: f32, colour: Color32) -> Rect {
        self.painter.text(at, align, text, font(size), colour)
    }

    pub fn dashes(&self, points: &[Pos2], colour: Color32) {
        let inside: Vec<Pos2> = points.iter().map(|&point| self.rect.expand(2000.0).clamp(point)).collect();
        self.painter.extend(Shape::dashed_line(&inside, Stroke::new(1.0, colour), 4.0, 4.0));
    }

    /// Circles round the origin, a round number of metres apart.
    pub fn grid(&self) {
        let origin = self.at(&Point::zeros());
        let stroke = Stroke::new(1.0, theme::GRID.gamma_multiply(0.8));
        let [.., widest] = GRID_STEPS_METRES;
        let step =
            GRID_STEPS_METRES.into_iter().find(|step| step * self.scale > MIN_GRID_STEP).unwrap_or(widest);
        self.painter.hline(self.rect.x_range(), origin.y, stroke);
        self.painter.vline(origin.x, self.rect.y_range(), stroke);
        for ring in 1..16 {
            self.painter.circle_stroke(origin, ring as f32 * step * self.scale, stroke);
        }
        let corner = self.rect.left_bottom() + vec2(14.0, -14.0);
        self.painter.hline(corner.x..=corner.x + step * self.scale, corner.y, Stroke::new(1.0, theme::FAINT));
        self.text(corner - vec2(0.0, 3.0), Align2::LEFT_BOTTOM, format!("{step} m"), 11.0, theme::LABEL);
    }

    /// Half the size at which the loudspeakers do not overlap.
    pub fn speaker_size(&self, layout: &Layout) -> f32 {
        let mut gaps: Vec<f64> =
            layout.speakers().windows(2).map(|pair| (pair[0].position - pair[1].position).norm()).collect();
        gaps.sort_by(f64::total_cmp);
        let Some(&narrow_gap) = gaps.get(gaps.len() / 4) else { return MAX_SPEAKER_SIZE };
        (0.42 * narrow_gap as f32 * self.scale).clamp(MIN_SPEAKER_SIZE, MAX_SPEAKER_SIZE)
    }

    /// Where a loudspeaker is drawn. One that another would cover is moved: a subwoofer aside, and one above or
    /// below the ring toward the middle.
    pub fn speaker_at(&self, layout: &Layout, speaker: &Speaker) -> Pos2 {
        let at = self.at(&speaker.position.xy());
        if !speaker.subwoofer && speaker.position.z.abs() < 0.3 {
            return at;
        }
        let covers_it = |other: &Speaker| {
            let is_nearer_ear_height = other.position.z.abs() < speaker.position.z.abs() - 0.2;
            is_nearer_ear_height && self.at(&other.position.xy()).distance(at) < CLEAR_DISTANCE
        };
        if !layout.mains().take(MAX_CHANNELS).any(covers_it) {
            at
        } else if speaker.subwoofer {
            at + Vec2::X * CLEAR_DISTANCE
        } else {
            at + on_screen(&speaker.facing.xy()).normalized() * CLEAR_DISTANCE
        }
    }

    /// The loudspeakers with no signal.
    pub fn idle_speakers(&self, layout: &Layout) {
        self.speakers(layout, |_| SpeakerStyle { peak: 0.0, outline: theme::LABEL });
    }

    pub fn speakers(&self, layout: &Layout, style: impl Fn(&Speaker) -> SpeakerStyle) {
        let size = self.speaker_size(layout);
        for speaker in layout.speakers() {
            let symbol = Symbol {
                at: self.speaker_at(layout, speaker),
                ahead: on_screen(&speaker.facing.xy().try_normalize(1e-6).unwrap_or(-Point::x())),
                size,
            };
            self.cabinet(&symbol, speaker, style(speaker));
            self.speaker_labels(&symbol, speaker, layout);
        }
    }

    /// The box, with its level as a glow and as a bar in front of it. One above or below the ring is round, with an
    /// arrowhead that says which.
    fn cabinet(&self, &Symbol { at, ahead, size }: &Symbol, speaker: &Speaker, style: SpeakerStyle) {
        let level = style.level();
        let glow = style.glow();
        if level > 0.0 {
            let from = at + ahead * (size + 2.0);
            let stroke = Stroke::new(size.max(2.0) * 0.9, glow.gamma_multiply(0.25 + 0.6 * level));
            self.painter.line_segment([from, from + ahead * 24.0 * level], stroke);
        }
        let degrees_up = elevation(&speaker.position);
        if !speaker.subwoofer && degrees_up.abs() >= OFF_RING_DEGREES {
            let colour = style.outline.lerp_to_gamma(theme::NEGATIVE, 0.6);
            self.painter.circle(at, size, style.fill(), Stroke::new(1.0, colour));
            let up = vec2(0.0, -degrees_up.signum() as f32);
            let corners =
                [vec2(-3.0, 0.0), vec2(3.0, 0.0), 4.0 * up].map(|corner| at + up * (size + 1.0) + corner);
            self.painter.add(Shape::convex_polygon(corners.to_vec(), colour, Stroke::NONE));
            return;
        }
        let front = at + ahead * size;
        let back = at - ahead * size;
        let half_front = ahead.rot90() * size;
        let half_back = if speaker.subwoofer { half_front } else { half_front * 0.68 };
        let corners = vec![back + half_back, back - half_back, front - half_front, front + half_front];
        self.painter.add(Shape::convex_polygon(corners, style.fill(), Stroke::new(1.0, style.outline)));
    }

    /// Of small loudspeakers, only every so many are numbered, and none is named.
    fn speaker_labels(&self, &Symbol { at, ahead, size }: &Symbol, speaker: &Speaker, layout: &Layout) {
        let number = speaker.channel + 1;
        if size < NUMBERED_SPEAKER_SIZE {
            let every = ((NUMBERED_SPEAKER_SIZE / size).ceil() as usize).next_power_of_two();
            if speaker.channel.is_multiple_of(every) {
                self.text(at - ahead * (size + 10.0), Align2::CENTER_CENTER, number, 10.0, theme::LABEL);
            }
            return;
        }
        self.text(at, Align2::CENTER_CENTER, number, 11.0, theme::TEXT);
        let behind = at - ahead * (size + 12.0);
        let beside = at + Vec2::X * (size + 20.0).copysign(ahead.x);
        let is_free = |place: &Pos2| {
            let clearance = size + 6.0;
            layout.speakers().iter().all(|other| self.speaker_at(layout, other).distance(*place) >= clearance)
        };
        // A name that would reach the middle would run into its mirror image's.
        let keeps_its_side =
            (beside.x - self.at(&Point::zeros()).x) * ahead.x < -HALF_NAME_POINTS * ahead.x.abs();
        let place =
            Some(behind).filter(is_free).or(Some(beside).filter(|place| keeps_its_side && is_free(place)));
        if let Some(place) = place {
            self.text(place, Align2::CENTER_CENTER, shortened(&speaker.name, 12), 11.0, theme::LABEL);
        }
    }

    pub fn head(&self, at: Pos2, ahead: Vec2, colour: Color32) {
        let side = ahead.rot90();
        let stroke = Stroke::new(1.2, colour);
        let nose = vec![at + ahead * 19.0, at + ahead * 10.0 - side * 6.0, at + ahead * 10.0 + side * 6.0];
        self.painter.add(Shape::convex_polygon(nose, theme::CONTROL, stroke));
        for ear in [at + side * 13.0, at - side * 13.0] {
            self.painter.circle(ear, 3.5, theme::CONTROL, stroke);
        }
        self.painter.circle(at, 13.0, theme::CONTROL, stroke);
    }
}

/// The box round some points and the origin.
pub fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold([Point::repeat(-0.5), Point::repeat(0.5)], |[low, high], point| {
        [low.inf(&point), high.sup(&point)]
    })
}

/// A whole room, with its listener and no signal.
pub fn draw_layout(painter: Painter, layout: &Layout) {
    let view = bounds(layout.speakers().iter().map(|speaker| speaker.position.xy()));
    let canvas = Canvas::fitting(painter, view, 36.0);
    canvas.grid();
    canvas.idle_speakers(layout);
    canvas.head(canvas.at(&Point::zeros()), vec2(0.0, -1.0), theme::LABEL);
}
