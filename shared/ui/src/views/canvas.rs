//! The room from above, with the front at the top.

use egui::{Align2, Color32, Painter, Pos2, Rect, Shape, Stroke, Vec2, vec2};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::to_db;
use panoply_dsp::wfs::Point;

use crate::theme::{self, font};

pub struct Canvas {
    pub painter: Painter,
    pub rect: Rect,
    /// The place in the middle, and points a metre.
    pub centre: Point,
    pub scale: f32,
}

/// A direction in the room as one on the screen.
pub fn heading(v: &Point) -> Vec2 {
    vec2(-v.y as f32, -v.x as f32)
}

impl Canvas {
    /// Shows the box from `low` to `high` whole.
    pub fn fitting(painter: Painter, [low, high]: [Point; 2], margin: f32) -> Self {
        let (rect, size) = (painter.clip_rect(), heading(&(high - low)).abs().max(Vec2::splat(1.0)));
        let scale = ((rect.size() - Vec2::splat(2.0 * margin)) / size).min_elem().max(1e-3);
        Self { painter, rect, centre: (low + high) / 2.0, scale }
    }

    pub fn at(&self, point: &Point) -> Pos2 {
        self.rect.center() + heading(&(point - self.centre)) * self.scale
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
        let (origin, stroke) = (self.at(&Point::zeros()), Stroke::new(1.0, theme::GRID.gamma_multiply(0.8)));
        let step = [0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0]
            .into_iter()
            .find(|step| step * self.scale > 56.0)
            .unwrap_or(200.0);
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
        gaps.get(gaps.len() / 4).map_or(11.0, |&gap| 0.42 * gap as f32 * self.scale).clamp(1.5, 11.0)
    }

    /// Where a loudspeaker is drawn. One above or below another is moved aside.
    pub fn speaker_at(&self, layout: &Layout, speaker: &Speaker) -> Pos2 {
        let hidden = (speaker.subwoofer || speaker.position.z > 0.3)
            && layout.mains().take(64).any(|other| {
                other.position.z.abs() < speaker.position.z.abs() - 0.2
                    && (other.position - speaker.position).xy().norm() < 0.2
            });
        self.at(&speaker.position.xy()) + if hidden { vec2(30.0, 0.0) } else { Vec2::ZERO }
    }

    /// `state` gives a loudspeaker's peak level and its outline's colour.
    pub fn speakers(&self, layout: &Layout, state: impl Fn(&Speaker) -> (f32, Color32)) {
        let size = self.speaker_size(layout);
        let every = ((9.0 / size).ceil() as usize).next_power_of_two();
        for speaker in layout.speakers() {
            let (at, (peak, outline)) = (self.speaker_at(layout, speaker), state(speaker));
            let ahead = heading(&speaker.facing.xy().try_normalize(1e-6).unwrap_or(-Point::x()));
            let (side, level) =
                (ahead.rot90() * size, (1.0 + to_db(peak.into()) as f32 / 60.0).clamp(0.0, 1.0));
            let glow = if peak >= 1.0 { theme::POSITIVE } else { theme::ACCENT };
            if level > 0.0 {
                let from = at + ahead * (size + 2.0);
                self.painter.line_segment(
                    [from, from + ahead * 24.0 * level],
                    Stroke::new(size.max(2.0) * 0.9, glow.gamma_multiply(0.25 + 0.6 * level)),
                );
            }
            let back = if speaker.subwoofer { side } else { side * 0.68 };
            let corners = vec![
                at + ahead * size + side,
                at + ahead * size - side,
                at - ahead * size - back,
                at - ahead * size + back,
            ];
            let corners =
                if ahead.rot90().dot(side) > 0.0 { corners.into_iter().rev().collect() } else { corners };
            self.painter.add(Shape::convex_polygon(
                corners,
                theme::CONTROL.lerp_to_gamma(glow, 0.45 * level),
                Stroke::new(1.0, outline),
            ));
            let number = speaker.channel + 1;
            if size >= 9.0 {
                self.text(at, Align2::CENTER_CENTER, number, 11.0, theme::TEXT);
                // The name stands behind it, or beside it where another loudspeaker is there.
                let (behind, others) = (at - ahead * (size + 12.0), layout.speakers().iter());
                let taken = others
                    .map(|other| self.speaker_at(layout, other))
                    .any(|other| other.distance(behind) < size + 6.0);
                self.text(
                    if taken { at + Vec2::X * (size + 20.0).copysign(ahead.x) } else { behind },
                    Align2::CENTER_CENTER,
                    speaker.name.chars().take(12).collect::<String>(),
                    11.0,
                    theme::LABEL,
                );
            } else if number % every == 1 % every {
                self.text(at - ahead * (size + 10.0), Align2::CENTER_CENTER, number, 10.0, theme::LABEL);
            }
        }
    }

    pub fn head(&self, at: Pos2, ahead: Vec2, colour: Color32) {
        let (side, stroke) = (ahead.rot90(), Stroke::new(1.2, colour));
        self.painter.add(Shape::convex_polygon(
            vec![at + ahead * 19.0, at + ahead * 10.0 - side * 6.0, at + ahead * 10.0 + side * 6.0],
            theme::CONTROL,
            stroke,
        ));
        [13.0, -13.0]
            .into_iter()
            .for_each(|ear| _ = self.painter.circle(at + side * ear, 3.5, theme::CONTROL, stroke));
        self.painter.circle(at, 13.0, theme::CONTROL, stroke);
    }
}

/// The box round some points and the origin.
pub fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold([Point::repeat(-0.5), Point::repeat(0.5)], |[low, high], point| {
        [low.inf(&point), high.sup(&point)]
    })
}
