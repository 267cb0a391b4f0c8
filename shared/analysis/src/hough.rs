//! Algorithm 1 of Bianchi and others, "Localization of Virtual Acoustic Sources Based on the Hough
//! Transform for Sound Field Rendering Applications": the common centre of concentric wavefronts.

use panoply_dsp::wfs::Point;

use crate::{Field, Grid, edges};

/// The circles that are voted on.
#[derive(Clone, Copy, Debug)]
pub struct Space {
    pub centres: Grid,
    pub first_radius: f64,
    pub radius_step: f64,
    pub radii: usize,
    /// The paper's ρ: how close to a circle a point must be, in metres.
    pub tolerance: f64,
    /// The paper's ε, as a share of the most votes that any circle has.
    pub threshold: f64,
}

impl Space {
    /// That of the paper's section 4.1.
    pub fn paper() -> Self {
        let centres = Grid { centre: Point::new(3.75, 2.15), count: 305, step: 0.0164 };
        Self { centres, first_radius: 3.5, radius_step: 0.05, radii: 61, tolerance: 0.025, threshold: 0.7 }
    }

    /// For each centre, the votes for each radius.
    pub fn votes(&self, points: &[Point]) -> Vec<u16> {
        let (xs, ys): (Vec<f64>, Vec<f64>) = points.iter().map(|point| (point.x, point.y)).unzip();
        let (mut votes, mut bins) = (vec![0; self.centres.count.pow(2) * self.radii], vec![0; points.len()]);
        let (last, mut tally) = ((self.radii - 1) as f64, vec![[0u16; 4]; self.radii + 1]);
        for (centre, votes) in self.centres.points().zip(votes.chunks_exact_mut(self.radii)) {
            // The nearest radius is worked out and not searched for, in a loop that is vectorised.
            for ((bin, x), y) in bins.iter_mut().zip(&xs).zip(&ys) {
                let distance = ((x - centre.x) * (x - centre.x) + (y - centre.y) * (y - centre.y)).sqrt();
                let nearest = (((distance - self.first_radius) * self.radius_step.recip()).clamp(0.0, last)
                    + 0.5) as i32;
                let close = (distance - (f64::from(nearest) * self.radius_step + self.first_radius)).abs()
                    < self.tolerance;
                *bin = if close { nearest as usize } else { self.radii };
            }
            // Neighbouring points vote alike, and four tallies keep them from waiting for each other.
            tally.fill([0; 4]);
            bins.iter().enumerate().for_each(|(n, &bin)| tally[bin][n % 4] += 1);
            votes.iter_mut().zip(&tally).for_each(|(votes, tally)| *votes = tally.iter().sum());
        }
        votes
    }

    /// For each centre, the sum of its votes that pass the threshold.
    pub fn scores(&self, points: &[Point]) -> Vec<u32> {
        let votes = self.votes(points);
        let least = (self.threshold * f64::from(votes.iter().copied().max().unwrap_or(0))).ceil() as u16;
        votes
            .chunks_exact(self.radii)
            .map(|votes| votes.iter().filter(|&&count| count >= least).map(|&count| u32::from(count)).sum())
            .collect()
    }

    /// The best centre. The top of the score is a long plateau, whose first maximum would be a matter of
    /// rounding, so this is the middle of all that come close to it.
    pub fn centre(&self, points: &[Point]) -> Option<Point> {
        let scores = self.scores(points);
        let near_best = 0.9 * f64::from(scores.iter().copied().max()?);
        let weighted = self
            .centres
            .points()
            .zip(scores)
            .map(|(centre, score)| (centre, (f64::from(score) - near_best).max(0.0)));
        let (sum, weight) = weighted.fold((Point::zeros(), 0.0), |(sum, total), (centre, weight)| {
            (sum + centre * weight, total + weight)
        });
        (weight > 0.0).then(|| sum / weight)
    }
}

/// The wavefronts in a zone: the edges of the real part of the field.
pub fn wavefronts(field: &dyn Field, zone: &Grid) -> Vec<Point> {
    let image: Vec<f64> = zone.points().map(|point| field.pressure(&point).re).collect();
    edges::canny(&image, zone.count).into_iter().map(|index| zone.point(index)).collect()
}
