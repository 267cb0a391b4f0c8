//! An editor's size in points, and the scale that makes the host's units of it.

use std::ops::RangeInclusive;

use egui::{Vec2, vec2};
use panoply_ui::{DEFAULT_SIZE, MIN_SIZE};

/// In points. Graphics drivers refuse much more.
const MAX_SIZE: Vec2 = Vec2::splat(4096.0);
/// The pixels for each point that a host may ask for.
const SCALES: RangeInclusive<f32> = 0.5..=8.0;
/// Whether hosts give sizes in points, and leave scaling to the system.
const HOST_USES_POINTS: bool = cfg!(target_os = "macos");

pub(super) struct Geometry {
    points: Vec2,
    /// It wins over the system's, since the host makes its frame by it.
    host_scale: Option<f32>,
    /// It is known only once a window is open.
    system_scale: f32,
    /// The size in points that the host is yet to be asked for.
    wanted: Option<Vec2>,
    is_open: bool,
}

impl Geometry {
    pub(super) fn new(saved: Option<[u32; 2]>) -> Self {
        let points = saved.map_or(DEFAULT_SIZE, |[width, height]| vec2(width as f32, height as f32));
        Self {
            points: points.clamp(MIN_SIZE, MAX_SIZE),
            host_scale: None,
            system_scale: 1.0,
            wanted: None,
            is_open: false,
        }
    }

    pub(super) fn points(&self) -> Vec2 {
        self.points
    }

    /// The host's units in a point.
    fn scale(&self) -> f32 {
        if HOST_USES_POINTS { 1.0 } else { self.host_scale.unwrap_or(self.system_scale) }
    }

    /// By how much the drawing has to be scaled beyond what the system does.
    pub(super) fn zoom(&self) -> f32 {
        self.host_scale.map_or(1.0, |scale| scale / self.system_scale)
    }

    fn to_host(&self, points: Vec2) -> [u32; 2] {
        let size = (points * self.scale()).round();
        [size.x as u32, size.y as u32]
    }

    fn to_points(&self, [width, height]: [u32; 2]) -> Vec2 {
        (vec2(width as f32, height as f32) / self.scale()).clamp(MIN_SIZE, MAX_SIZE)
    }

    pub(super) fn size(&self) -> [u32; 2] {
        self.to_host(self.points)
    }

    pub(super) fn constrain(&self, size: [u32; 2]) -> [u32; 2] {
        self.to_host(self.to_points(size))
    }

    /// Returns the size to save, in points, unless it is the default.
    pub(super) fn set_size(&mut self, size: [u32; 2]) -> Option<[u32; 2]> {
        self.points = self.to_points(size);
        let whole = self.points.round();
        (whole != DEFAULT_SIZE).then_some([whole.x as u32, whole.y as u32])
    }

    pub(super) fn set_host_scale(&mut self, scale: f32) -> bool {
        let is_taken = !HOST_USES_POINTS && SCALES.contains(&scale);
        if is_taken {
            self.rescale(|geometry| geometry.host_scale = Some(scale));
        }
        is_taken
    }

    pub(super) fn set_system_scale(&mut self, scale: f32) {
        self.rescale(|geometry| geometry.system_scale = scale);
    }

    /// An open editor keeps its size in points, so the host's frame has to follow a new scale.
    fn rescale(&mut self, change: impl FnOnce(&mut Self)) {
        let before = self.size();
        change(self);
        if self.is_open && self.size() != before {
            self.want(self.points);
        }
    }

    pub(super) fn opened(&mut self, system_scale: f32) {
        self.is_open = true;
        self.set_system_scale(system_scale);
    }

    pub(super) fn closed(&mut self) {
        self.is_open = false;
        self.wanted = None;
    }

    pub(super) fn want(&mut self, points: Vec2) {
        self.wanted = Some(points.clamp(MIN_SIZE, MAX_SIZE));
    }

    pub(super) fn wants_size(&self) -> bool {
        self.wanted.is_some()
    }

    pub(super) fn take_wanted_size(&mut self) -> Option<[u32; 2]> {
        let points = self.wanted.take()?;
        Some(self.to_host(points))
    }
}
