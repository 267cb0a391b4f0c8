//! The SoundScape Renderer's reproduction setups.

use nalgebra::Rotation3;
use panoply_dsp::geometry::{Vec3, direction, wrap};
use panoply_dsp::layout::{MAX_SPEAKERS, Speaker};
use roxmltree::Node;

use super::reading::Reading;
use super::xml::{self, attribute, child, each_child, is, value};
use crate::Result;
use crate::text::{figure, quote};

pub(super) fn read(root: Node, reading: &mut Reading) -> Result<()> {
    reading.leave_out_others(root, "header reproduction_setup version noNamespaceSchemaLocation");
    let title = child(root, "header").and_then(|header| child(header, "name")).and_then(|name| name.text());
    reading.title = title.map(str::to_owned);
    let setup = child(root, "reproduction_setup").ok_or("it has no reproduction_setup")?;
    let mut next_channel = 0;
    each_child(setup, |node| add(node, &mut next_channel, reading))
}

/// An attribute of one of a node's children.
fn value_in(node: Node, element: &str, name: &str) -> Result<Option<f64>> {
    child(node, element).map_or(Ok(None), |element| value(element, name))
}

fn position(node: Node) -> Result<Vec3> {
    let coordinate = |name: &str| value_in(node, "position", name);
    let (x, y) = coordinate("x")?
        .zip(coordinate("y")?)
        .ok_or(format!("{} needs a position with x and y", node.tag_name().name()))?;
    Ok(Vec3::new(x, y, coordinate("z")?.unwrap_or(0.0)))
}

fn note_unused(node: Node, reading: &mut Reading) {
    for part in node.descendants().filter(Node::is_element) {
        let known = match xml::name(part).as_str() {
            "position" => "x y z",
            "orientation" | "angle" => "azimuth",
            "first" | "second" | "last" | "center" => "position orientation angle",
            _ if part == node => {
                "name model weight delay number position orientation first second last center"
            }
            _ => continue,
        };
        reading.leave_out_others(part, known);
    }
}

/// Where one loudspeaker stands.
struct Stand {
    position: Vec3,
    /// The azimuth that it faces, where the file says.
    facing: Option<f64>,
}

impl Stand {
    fn of(node: Node) -> Result<Self> {
        Ok(Self { position: position(node)?, facing: value_in(node, "orientation", "azimuth")? })
    }
}

fn count(node: Node, default: Option<f64>) -> Result<usize> {
    let count = value(node, "number")?.or(default).ok_or("the array has no number")?;
    if count.fract() != 0.0 || !(0.0..=MAX_SPEAKERS as f64).contains(&count) {
        return Err(format!(
            "number=\"{}\" is not a whole number within the limit of {MAX_SPEAKERS} loudspeakers",
            figure(count)
        ));
    }
    Ok(count as usize)
}

fn add(node: Node, next_channel: &mut usize, reading: &mut Reading) -> Result<()> {
    note_unused(node, reading);
    let stands = match xml::name(node).as_str() {
        "skip" => {
            *next_channel += count(node, Some(1.0))?;
            return Ok(());
        }
        "loudspeaker" => vec![Stand::of(node)?],
        "linear_array" => linear_array(node, count(node, None)?)?,
        "circular_array" => circular_array(node, count(node, None)?)?,
        other => return Err(format!("{} is not a loudspeaker, an array or a skip", quote(other))),
    };
    for stand in stands {
        let plain = reading.at(*next_channel, stand.position);
        let speaker = Speaker {
            name: attribute(node, "name").filter(|_| is(&node, "loudspeaker")).unwrap_or_default().to_owned(),
            facing: stand.facing.map_or(plain.facing, |azimuth| reading.vector(direction(azimuth, 0.0))),
            gain: value(node, "weight")?.unwrap_or(1.0),
            delay: value(node, "delay")?.unwrap_or(0.0),
            subwoofer: attribute(node, "model")
                .is_some_and(|model| model.trim().eq_ignore_ascii_case("subwoofer")),
            ..plain
        };
        reading.push(speaker)?;
        *next_channel += 1;
    }
    Ok(())
}

fn first_of(array: Node) -> Result<Stand> {
    Stand::of(child(array, "first").ok_or("the array has no first loudspeaker")?)
}

/// An array's second or last loudspeaker, and how many steps it is from the first.
fn other_of<'a, 'b>(array: Node<'a, 'b>, count: usize) -> Option<(Node<'a, 'b>, f64)> {
    match child(array, "second") {
        Some(second) => Some((second, 1.0)),
        None => Some((child(array, "last")?, (count.max(2) - 1) as f64)),
    }
}

fn linear_array(array: Node, count: usize) -> Result<Vec<Stand>> {
    let first = first_of(array)?;
    let (other, steps_apart) =
        other_of(array, count).ok_or("the linear array has no second or last loudspeaker")?;
    let other = Stand::of(other)?;
    let stride = other.position - first.position;
    let turn = first.facing.zip(other.facing).map_or(0.0, |(from, to)| wrap(to - from));
    let stand = |step: f64| Stand {
        position: first.position + stride * (step / steps_apart),
        facing: first.facing.map(|facing| facing + turn * step / steps_apart),
    };
    Ok((0..count).map(|step| stand(step as f64)).collect())
}

fn circular_array(array: Node, count: usize) -> Result<Vec<Stand>> {
    let first = first_of(array)?;
    let centre = child(array, "center").map(position).transpose()?.unwrap_or_default();
    let step_degrees = match other_of(array, count) {
        Some((other, steps_apart)) => {
            let angle = value_in(other, "angle", "azimuth")?;
            angle.ok_or("the arc's second or last has no angle")? / steps_apart
        }
        None => 360.0 / count as f64,
    };
    let stand = |degrees: f64| Stand {
        position: Rotation3::from_euler_angles(0.0, 0.0, degrees.to_radians()) * (first.position - centre)
            + centre,
        facing: first.facing.map(|facing| facing + degrees),
    };
    Ok((0..count).map(|step| stand(step as f64 * step_degrees)).collect())
}
