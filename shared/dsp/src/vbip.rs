//! Vector base intensity panning (Pernaux, Boussard and Jot), over any layout and in every direction.
//!
//! Imaginary loudspeakers close the sphere where the layout leaves it open, and pass their share to real
//! ones. Behind a frontal layout they mirror it, so an image outside the span keeps its side.

use nalgebra::Matrix3;

use crate::geometry::Vec3;

/// A corner of the triangulation, and the loudspeakers that share what it gets.
#[derive(Clone, Debug)]
struct Corner {
    direction: Vec3,
    speakers: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Vbip {
    corners: Vec<Corner>,
    /// Each triangle's corners, and the map from a direction to their shares.
    triangles: Vec<([usize; 3], [Vec3; 3])>,
}

impl Vbip {
    /// For up to 64 unit vectors, at least one.
    pub fn new(directions: &[Vec3]) -> Self {
        let mut corners: Vec<Corner> = Vec::new();
        for (index, direction) in directions.iter().enumerate() {
            match corners.iter_mut().find(|corner| (corner.direction - direction).norm() < 0.005) {
                Some(corner) => corner.speakers.push(index),
                None => corners.push(Corner { direction: *direction, speakers: vec![index] }),
            }
        }
        if directions.iter().all(|direction| direction.x > -0.1) {
            let mirrored = corners.clone().into_iter().filter(|corner| corner.direction.x > 0.2);
            corners.extend(mirrored.map(|corner| Corner {
                direction: corner.direction.component_mul(&Vec3::new(-1.0, 1.0, 1.0)),
                ..corner
            }));
        }
        for axis in [Vec3::z(), -Vec3::z(), Vec3::x(), -Vec3::x(), Vec3::y(), -Vec3::y()] {
            if corners.iter().all(|corner| corner.direction.dot(&axis) < 0.25) {
                corners.push(imaginary(axis, directions));
            }
        }
        let mut faces = hull(&corners);
        // A face that does not enclose the listener hides a gap of half the sphere or more.
        for _ in 0..8 {
            let Some(&(_, outward, _)) = faces.iter().find(|face| face.2 < 0.05) else { break };
            corners.push(imaginary(outward, directions));
            faces = hull(&corners);
        }
        let triangles = faces.into_iter().filter_map(|(indices, ..)| {
            let inverse =
                Matrix3::from_columns(&indices.map(|index| corners[index].direction)).try_inverse()?;
            Some((indices, [0, 1, 2].map(|row| inverse.row(row).transpose())))
        });
        Self { triangles: triangles.collect(), corners }
    }

    /// Each loudspeaker's share of the energy. The shares sum to 1 and their energy vector points to
    /// `image` wherever real loudspeakers surround it.
    ///
    /// The search starts at the triangle `hint`, and leaves it at the one that it found.
    pub fn shares(&self, image: &Vec3, hint: &mut usize, shares: &mut [f64]) {
        shares.fill(0.0);
        let (mut best, mut least) = (([0; 3], [1.0; 3]), f64::MIN);
        for (index, (indices, rows)) in
            self.triangles.iter().enumerate().skip(*hint).chain(self.triangles.iter().enumerate().take(*hint))
        {
            let weights = rows.map(|row| row.dot(image));
            let lowest = weights[0].min(weights[1]).min(weights[2]);
            if lowest > least {
                (best, least, *hint) = ((*indices, weights), lowest, index);
                if lowest > -1e-12 {
                    break;
                }
            }
        }
        // The square root of a rounding error would be a gain that is not quite zero.
        let weights = best.1.map(|weight| if weight > 1e-12 { weight } else { 0.0 });
        let total = weights.iter().sum::<f64>().max(1e-12);
        for (index, weight) in best.0.into_iter().zip(weights).filter(|pair| pair.1 > 0.0) {
            let speakers = &self.corners[index].speakers;
            speakers.iter().for_each(|&speaker| shares[speaker] += weight / total / speakers.len() as f64);
        }
    }
}

/// A corner that the loudspeakers nearest to it share.
fn imaginary(direction: Vec3, speakers: &[Vec3]) -> Corner {
    let nearest = speakers.iter().map(|speaker| speaker.dot(&direction)).fold(-1.0, f64::max);
    Corner {
        direction,
        speakers: (0..speakers.len()).filter(|&n| speakers[n].dot(&direction) > nearest - 0.2).collect(),
    }
}

/// The faces of the convex hull: corners, outward normal and distance from the origin.
fn hull(corners: &[Corner]) -> Vec<([usize; 3], Vec3, f64)> {
    // Slightly unequal radii split four corners in a plane one way only.
    let radius = |n: usize| 1.0 + 1e-8 * ((n * n + 1) as f64 * 12.9898).sin();
    let points: Vec<Vec3> =
        corners.iter().enumerate().map(|(n, corner)| corner.direction * radius(n)).collect();
    let mut faces = Vec::new();
    for a in 0..points.len() {
        for b in a + 1..points.len() {
            for c in b + 1..points.len() {
                let normal = (points[b] - points[a]).cross(&(points[c] - points[a])).normalize();
                for outward in [normal, -normal] {
                    let distance = outward.dot(&points[a]);
                    let inside =
                        |(n, point): (usize, &Vec3)| [a, b, c].contains(&n) || outward.dot(point) <= distance;
                    if points.iter().enumerate().all(inside) {
                        faces.push(([a, b, c], outward, distance));
                    }
                }
            }
        }
    }
    faces
}
