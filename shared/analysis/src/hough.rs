//! Algorithm 1 of Bianchi and others, "Localization of Virtual Acoustic Sources Based on the Hough
//! Transform for Sound Field Rendering Applications": the common centre of concentric wavefronts.

use panoply_dsp::wfs::Point;

use crate::{Field, Grid, edges};

/// Neighbouring points vote alike, and this many tallies keep them from waiting for each other.
const TALLIES: usize = 4;
/// Centres that score this share of the best count toward the estimate.
const PLATEAU_SHARE: f64 = 0.9;

/// The circles that are voted on.
#[derive(Clone, Copy, Debug)]
pub struct Space {
    /// Where their centres may be.
    pub centres: Grid,
    /// The smallest radius, in metres.
    pub first_radius: f64,
    /// The step between radii, in metres.
    pub radius_step: f64,
    /// How many radii there are.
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
        let mut votes = vec![0; self.centres.count.pow(2) * self.radii];
        let mut bins = vec![0; points.len()];
        let mut tallies = vec![[0u16; TALLIES]; self.radii + 1];
        for (centre, votes) in self.centres.points().zip(votes.chunks_exact_mut(self.radii)) {
            // This loop is vectorised.
            for ((bin, x), y) in bins.iter_mut().zip(&xs).zip(&ys) {
                *bin = self
                    .radius_bin(((x - centre.x) * (x - centre.x) + (y - centre.y) * (y - centre.y)).sqrt());
            }
            tallies.fill([0; TALLIES]);
            for (point, &bin) in bins.iter().enumerate() {
                tallies[bin][point % TALLIES] += 1;
            }
            for (votes, tallies) in votes.iter_mut().zip(&tallies) {
                *votes = tallies.iter().sum();
            }
        }
        votes
    }

    /// The radius that a point at this distance votes for, or one past the last if it is close to none.
    #[inline(always)]
    fn radius_bin(&self, distance: f64) -> usize {
        let steps = (distance - self.first_radius) * self.radius_step.recip();
        let nearest = (steps.clamp(0.0, (self.radii - 1) as f64) + 0.5) as i32;
        let radius = f64::from(nearest) * self.radius_step + self.first_radius;
        if (distance - radius).abs() < self.tolerance { nearest as usize } else { self.radii }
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
        let plateau = PLATEAU_SHARE * f64::from(scores.iter().copied().max()?);
        let mut sum = Point::zeros();
        let mut total_weight = 0.0;
        for (centre, score) in self.centres.points().zip(scores) {
            let weight = (f64::from(score) - plateau).max(0.0);
            sum += centre * weight;
            total_weight += weight;
        }
        (total_weight > 0.0).then(|| sum / total_weight)
    }
}

/// The wavefronts in a zone: the edges of the real part of the field.
pub fn wavefronts(field: &dyn Field, zone: &Grid) -> Vec<Point> {
    let image: Vec<f64> = zone.points().map(|point| field.pressure(&point).re).collect();
    edges::canny(&image, zone.count).into_iter().map(|index| zone.point(index)).collect()
}
