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
    /// It closes an opening, and is no loudspeaker or mirror image of one.
    is_imaginary: bool,
}

/// Directions this near, as unit vectors, are one corner. It is 0.3°.
const SAME_DIRECTION: f64 = 0.005;
/// A layout is frontal if no direction points further back than this.
const FRONTAL_COSINE: f64 = -0.1;
/// A frontal layout's loudspeakers are mirrored if they point further forward than this, so that an image is
/// not so near its loudspeaker as to make a sliver of a triangle.
const MIRRORED_COSINE: f64 = 0.2;
/// An axis with no corner within this cosine of it, which is 75°, gets an imaginary one.
const COVERED_COSINE: f64 = 0.25;
/// A face nearer to the listener than this hides a gap of almost half the sphere.
const LEAST_FACE_DISTANCE: f64 = 0.05;
/// Any gap closes with a few corners. The limit only bounds the work.
const MAX_GAP_CORNERS: usize = 8;
/// An imaginary corner is shared by the loudspeakers whose cosine with it is within this of the nearest's.
const SHARING_COSINE: f64 = 0.2;
/// A direction with less weight than this on an imaginary corner is on the edge of the real ones.
const EDGE_WEIGHT: f64 = 1e-6;
/// Weights within this of zero are rounding errors.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Debug)]
struct Triangle {
    corners: [usize; 3],
    /// A direction's product with each row is that corner's weight.
    rows: [Vec3; 3],
}

/// A face of the convex hull.
struct Face {
    corners: [usize; 3],
    outward: Vec3,
    /// From the origin.
    distance: f64,
}

/// A layout's triangulation, to pan on.
///
/// ```
/// use panoply_dsp::geometry::direction;
/// use panoply_dsp::vbip::Vbip;
///
/// let panner = Vbip::new(&[direction(30.0, 0.0), direction(-30.0, 0.0)]);
/// let mut shares = [0.0; 2];
/// panner.shares(&direction(0.0, 0.0), &mut 0, &mut shares);
/// assert!((shares[0] - 0.5).abs() < 1e-9);
/// ```
#[derive(Clone, Debug)]
pub struct Vbip {
    corners: Vec<Corner>,
    triangles: Vec<Triangle>,
    is_frontal: bool,
}

impl Vbip {
    /// For up to 64 unit vectors, at least one.
    pub fn new(directions: &[Vec3]) -> Self {
        let mut corners = real_corners(directions);
        let is_frontal = directions.iter().all(|direction| direction.x > FRONTAL_COSINE);
        if is_frontal {
            mirror_behind(&mut corners);
        }
        for axis in [Vec3::z(), -Vec3::z(), Vec3::x(), -Vec3::x(), Vec3::y(), -Vec3::y()] {
            if corners.iter().all(|corner| corner.direction.dot(&axis) < COVERED_COSINE) {
                corners.push(imaginary(axis, directions));
            }
        }
        let mut faces = hull(&corners);
        for _ in 0..MAX_GAP_CORNERS {
            let Some(gap) = faces.iter().find(|face| face.distance < LEAST_FACE_DISTANCE) else { break };
            corners.push(imaginary(gap.outward, directions));
            faces = hull(&corners);
        }
        let triangles = faces.into_iter().filter_map(|face| {
            let base = Matrix3::from_columns(&face.corners.map(|index| corners[index].direction));
            let inverse = base.try_inverse()?;
            Some(Triangle { corners: face.corners, rows: [0, 1, 2].map(|row| inverse.row(row).transpose()) })
        });
        Self { triangles: triangles.collect(), corners, is_frontal }
    }

    /// Whether no loudspeaker stands behind the listener.
    pub(crate) fn is_frontal(&self) -> bool {
        self.is_frontal
    }

    /// Each loudspeaker's share of the energy. The shares sum to 1 and their energy vector points to
    /// `image` wherever real loudspeakers surround it.
    ///
    /// The search starts at the triangle `hint`, and leaves it at the one that it found.
    pub fn shares(&self, image: &Vec3, hint: &mut usize, shares: &mut [f64]) {
        shares.fill(0.0);
        let (corners, weights) = self.find(image, hint);
        // The square root of a rounding error would be a gain that is not quite zero.
        let weights = weights.map(|weight| if weight > ROUNDING { weight } else { 0.0 });
        let total = weights.iter().sum::<f64>().max(ROUNDING);
        for (corner, weight) in corners.into_iter().zip(weights).filter(|&(_, weight)| weight > 0.0) {
            let speakers = &self.corners[corner].speakers;
            for &speaker in speakers {
                shares[speaker] += weight / total / speakers.len() as f64;
            }
        }
    }

    /// Whether loudspeakers surround a direction, so that it lies in no opening of the layout.
    pub fn covers(&self, image: &Vec3) -> bool {
        let (corners, weights) = self.find(image, &mut 0);
        let is_real =
            |(corner, weight): (usize, f64)| !self.corners[corner].is_imaginary || weight < EDGE_WEIGHT;
        corners.into_iter().zip(weights).all(is_real)
    }

    /// The corners of the triangle that holds `image`, or comes nearest to that, and their weights.
    #[inline]
    fn find(&self, image: &Vec3, hint: &mut usize) -> ([usize; 3], [f64; 3]) {
        let mut best = ([0; 3], [1.0; 3]);
        let mut best_lowest = f64::MIN;
        let triangles = self.triangles.iter().enumerate();
        for (index, triangle) in triangles.clone().skip(*hint).chain(triangles.take(*hint)) {
            let weights = triangle.rows.map(|row| row.dot(image));
            let lowest = weights[0].min(weights[1]).min(weights[2]);
            if lowest > best_lowest {
                best = (triangle.corners, weights);
                best_lowest = lowest;
                *hint = index;
                if lowest > -ROUNDING {
                    break;
                }
            }
        }
        best
    }
}

/// A corner for each direction. Loudspeakers in one direction share one.
fn real_corners(directions: &[Vec3]) -> Vec<Corner> {
    let mut corners: Vec<Corner> = Vec::new();
    for (index, direction) in directions.iter().enumerate() {
        match corners.iter_mut().find(|corner| (corner.direction - direction).norm() < SAME_DIRECTION) {
            Some(corner) => corner.speakers.push(index),
            None => {
                corners.push(Corner { direction: *direction, speakers: vec![index], is_imaginary: false })
            }
        }
    }
    corners
}

fn mirror_behind(corners: &mut Vec<Corner>) {
    for mut corner in corners.clone() {
        if corner.direction.x > MIRRORED_COSINE {
            corner.direction.x = -corner.direction.x;
            corners.push(corner);
        }
    }
}

/// A corner that the loudspeakers nearest to it share.
fn imaginary(direction: Vec3, speakers: &[Vec3]) -> Corner {
    let nearest = speakers.iter().map(|speaker| speaker.dot(&direction)).fold(-1.0, f64::max);
    let is_near = |&n: &usize| speakers[n].dot(&direction) > nearest - SHARING_COSINE;
    Corner { direction, speakers: (0..speakers.len()).filter(is_near).collect(), is_imaginary: true }
}

/// The convex hull, by trying every three corners.
fn hull(corners: &[Corner]) -> Vec<Face> {
    // Slightly unequal radii split four corners in a plane one way only. Any irregular sequence serves.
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
                    let is_inside = |n: usize| [a, b, c].contains(&n) || outward.dot(&points[n]) <= distance;
                    if (0..points.len()).all(is_inside) {
                        faces.push(Face { corners: [a, b, c], outward, distance });
                    }
                }
            }
        }
    }
    faces
}
