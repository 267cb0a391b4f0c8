//! What is kept of a measured room, since it is saved in the project.

use nalgebra::Rotation3;
use panoply_dsp::geometry::{Vec3, azimuth, smoothstep};
use panoply_dsp::head::{Perspective, RoomResponses};
use panoply_dsp::response::Impulses;

use super::measurements::Measurements;
use super::{Content, NEGLIGIBLE_SHARE};
use crate::Result;

/// The longest response that is played, in seconds.
pub const MAX_ROOM_SECONDS: f64 = 1.0;
/// The most samples that are kept, over all responses. They fit saved state with room to spare.
pub const MAX_ROOM_SAMPLES: usize = 16 << 20;
/// A response that is cut fades out over this time.
const FADE_SECONDS: f64 = 0.02;
/// Listeners nearer to each other than this are in one seat.
const SAME_SEAT_METRES: f64 = 0.1;
/// Views within this of each other are one turn of the head.
const SAME_VIEW_DEGREES: f64 = 0.5;
/// The spacings that are tried in turn, until few enough samples are left.
const SPACINGS_DEGREES: [f64; 10] = [1.9, 2.9, 4.9, 7.4, 9.9, 14.9, 19.9, 29.9, 44.9, 89.9];

pub(super) fn read(measurements: &Measurements) -> Result<Content> {
    let all = &measurements.all;
    let mut omissions = Vec::new();
    let is_in_first_seat = |index: &usize| (all[*index].listener - all[0].listener).norm() < SAME_SEAT_METRES;
    let mut kept: Vec<usize> = (0..all.len()).filter(is_in_first_seat).collect();
    if kept.len() < all.len() {
        omissions.push("it has several seats, and only the first is played".to_owned());
    }

    let mut span = measurements.span(&kept);
    let latest = span.start + (MAX_ROOM_SECONDS * measurements.rate) as usize;
    let is_cut = span.end > latest;
    if is_cut && measurements.share_after(&kept, latest) > NEGLIGIBLE_SHARE.powi(2) {
        let seconds = span.len() as f64 / measurements.rate;
        omissions.push(format!("it is {seconds:.2} s long, and the first {MAX_ROOM_SECONDS} s is played"));
    }
    span.end = span.end.min(latest);

    let to_room = room_axes(kept.iter().map(|&index| all[index].view()));
    let perspectives: Vec<Perspective> =
        all.iter().map(|each| Perspective::new(to_room * each.source, to_room * each.view())).collect();
    let most = MAX_ROOM_SAMPLES / (2 * span.len().max(1));
    if kept.len() > most {
        omissions.push(thin(&mut kept, &perspectives, most)?);
    }

    let mut impulses = measurements.impulses(&kept, span);
    if is_cut {
        fade_out(&mut impulses);
    }
    let responses = RoomResponses::new(kept.iter().map(|&index| perspectives[index]).collect(), impulses);
    Ok(Content::Room { responses: responses.ok_or("its responses are empty")?, omissions })
}

/// The turn from the file's axes to ours. The front is the file's own if the head ever faced it, and else the
/// middle of where it did face.
fn room_axes(views: impl Iterator<Item = Vec3> + Clone) -> Rotation3<f64> {
    if views.clone().any(|view| azimuth(&view).abs() < SAME_VIEW_DEGREES) {
        return Rotation3::identity();
    }
    let mean = views.clone().sum::<Vec3>() / views.count() as f64;
    // Turns that go all the way round have no middle.
    let front = if mean.xy().norm() > 0.1 { azimuth(&mean) } else { 0.0 };
    Rotation3::from_euler_angles(0.0, 0.0, -front.to_radians())
}

/// Those of `directions` that lie at least so far apart, starting from the front.
fn spaced(mut directions: Vec<Vec3>, degrees: f64) -> Vec<Vec3> {
    directions.sort_by(|a, b| b.x.total_cmp(&a.x));
    let mut spaced: Vec<Vec3> = Vec::new();
    for toward in directions {
        if spaced.iter().all(|other| other.dot(&toward) < degrees.to_radians().cos()) {
            spaced.push(toward);
        }
    }
    spaced
}

/// Leaves out head turns, or loudspeakers where the head never turned, until at most `most` measurements are kept.
/// It says what was left out.
fn thin(kept: &mut Vec<usize>, perspectives: &[Perspective], most: usize) -> Result<String> {
    let views = kept.iter().map(|&index| perspectives[index].view).collect();
    let has_turns = spaced(views, SAME_VIEW_DEGREES).len() > 1;
    let thinned =
        |index: usize| if has_turns { perspectives[index].view } else { perspectives[index].source };
    for degrees in SPACINGS_DEGREES {
        let wanted = spaced(kept.iter().map(|&index| thinned(index)).collect(), degrees);
        let is_wanted = |index: &usize| {
            wanted.iter().any(|toward| toward.dot(&thinned(*index)) > SAME_VIEW_DEGREES.to_radians().cos())
        };
        let fewer: Vec<usize> = kept.iter().copied().filter(is_wanted).collect();
        if fewer.len() <= most {
            *kept = fewer;
            let what = if has_turns { "head turns" } else { "directions" };
            return Ok(format!(
                "it is too large to keep whole, so its {what} are kept {degrees:.0}° or more apart"
            ));
        }
    }
    Err(format!("it has too many loudspeakers for its length; the limit is {MAX_ROOM_SAMPLES} samples"))
}

fn fade_out(impulses: &mut Impulses) {
    let length = (FADE_SECONDS * impulses.rate) as usize;
    for channel in &mut impulses.channels {
        for (from_end, tap) in channel.iter_mut().rev().take(length).enumerate() {
            *tap *= smoothstep(from_end as f64 / length as f64) as f32;
        }
    }
}
