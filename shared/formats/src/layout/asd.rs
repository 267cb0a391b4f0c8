//! The SoundScape Renderer's reproduction setups.

use nalgebra::Rotation3;
use panoply_dsp::geometry::{Vec3, direction, wrap};
use panoply_dsp::layout::{MAX_SPEAKERS, Speaker};
use roxmltree::{Document, Error, Node, ParsingOptions};

use super::{Reading, push};
use crate::Result;
use crate::text::{number, on_line, quote};

/// The XML parser recurses, so the nesting is measured before it runs.
const MAX_DEPTH: usize = 64;
/// Far more nodes than the largest layout has, and few enough to keep memory small.
const MAX_NODES: u32 = 200_000;

fn is(node: &Node, name: &str) -> bool {
    node.tag_name().name().eq_ignore_ascii_case(name)
}

fn child<'a, 'b>(node: Node<'a, 'b>, name: &str) -> Option<Node<'a, 'b>> {
    node.children().find(|child| is(child, name))
}

fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attributes()
        .find(|attribute| attribute.name().eq_ignore_ascii_case(name))
        .map(|attribute| attribute.value())
}

fn value(node: Option<Node>, name: &str) -> Result<Option<f64>> {
    node.and_then(|node| attribute(node, name))
        .map(|text| number(text).map_err(|cause| format!("{name}: {cause}")))
        .transpose()
}

fn position(node: Node) -> Result<Vec3> {
    let place = child(node, "position");
    let (x, y) = value(place, "x")?
        .zip(value(place, "y")?)
        .ok_or(format!("{} needs a position with x and y", node.tag_name().name()))?;
    Ok(Vec3::new(x, y, value(place, "z")?.unwrap_or(0.0)))
}

fn orientation(node: Node) -> Result<Option<f64>> {
    value(child(node, "orientation"), "azimuth")
}

/// What follows a comment, a CDATA section or a processing instruction, if `tag` starts one.
fn after_non_element(tag: &str) -> Option<&str> {
    let brackets = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
    let (_, end) = brackets.into_iter().find(|(start, _)| tag.starts_with(start))?;
    Some(tag.split_once(end).map_or("", |(_, rest)| rest))
}

/// Where the `>` that ends a tag is. One in a quoted value does not count.
fn end_of_tag(tag: &str) -> usize {
    let mut open_quote = None;
    for (place, c) in tag.char_indices() {
        match (open_quote, c) {
            (None, '>') => return place,
            (None, '"' | '\'') => open_quote = Some(c),
            (Some(quote), _) if quote == c => open_quote = None,
            _ => {}
        }
    }
    tag.len()
}

/// An upper bound on how deeply elements nest.
fn nesting(text: &str) -> usize {
    let mut depth = 0usize;
    let mut deepest = 0;
    let mut rest = text;
    while let Some((_, tag)) = rest.split_once('<') {
        if let Some(after) = after_non_element(tag) {
            rest = after;
            continue;
        }
        let (inside, after) = tag.split_at(end_of_tag(tag));
        if inside.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !inside.ends_with('/') {
            depth += 1;
        }
        deepest = deepest.max(depth);
        rest = after;
    }
    deepest
}

fn describe(error: &Error, body: &str, skipped_lines: usize) -> String {
    let start = body.get(..200).unwrap_or(body).to_lowercase();
    if start.contains("<html") || start.contains("doctype html") {
        "it is a web page, not a loudspeaker layout".to_owned()
    } else if matches!(error, Error::UnexpectedEndOfStream | Error::UnclosedRootNode) {
        "its XML is truncated".to_owned()
    } else {
        let line = error.pos().row as usize + skipped_lines;
        format!("line {line}: its XML is damaged: {error}").replace(char::is_control, " ")
    }
}

pub fn read(text: &str) -> Result<Reading> {
    if nesting(text) > MAX_DEPTH {
        return Err(format!("its XML is nested more than {MAX_DEPTH} deep, which is the limit"));
    }
    let body = text.trim_start();
    let skipped_lines = text[..text.len() - body.len()].matches('\n').count();
    let options = ParsingOptions { nodes_limit: MAX_NODES, ..ParsingOptions::default() };
    let document =
        Document::parse_with_options(body, options).map_err(|error| describe(&error, body, skipped_lines))?;
    let root = document.root_element();
    let setup = child(root, "reproduction_setup").ok_or_else(|| match child(root, "scene_setup") {
        Some(_) => "it is a SoundScape Renderer scene, not a loudspeaker layout".to_owned(),
        None => format!("it is an XML file of {}, not a loudspeaker layout", quote(root.tag_name().name())),
    })?;
    let mut speakers = Vec::new();
    let mut next_channel = 0;
    for node in setup.children().filter(Node::is_element) {
        if let Err(cause) = add(node, &mut next_channel, &mut speakers) {
            return on_line(
                document.text_pos_at(node.range().start).row as usize + skipped_lines,
                Err(cause),
            );
        }
    }
    let title = child(root, "header").and_then(|header| child(header, "name")).and_then(|name| name.text());
    Ok(Reading { title: title.map(str::to_owned), speakers })
}

/// Where one loudspeaker stands.
struct Stand {
    position: Vec3,
    /// The azimuth that it faces, where the file says.
    facing: Option<f64>,
}

impl Stand {
    fn of(node: Node) -> Result<Self> {
        Ok(Self { position: position(node)?, facing: orientation(node)? })
    }
}

fn count(node: Node, default: Option<f64>) -> Result<usize> {
    let count = value(Some(node), "number")?.or(default).ok_or("the array has no number")?;
    if count.fract() != 0.0 || !(0.0..=MAX_SPEAKERS as f64).contains(&count) {
        return Err(format!(
            "number=\"{count}\" is not a whole number within the limit of {MAX_SPEAKERS} loudspeakers"
        ));
    }
    Ok(count as usize)
}

fn add(node: Node, next_channel: &mut usize, speakers: &mut Vec<Speaker>) -> Result<()> {
    let stands = match node.tag_name().name().to_lowercase().as_str() {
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
        let plain = Speaker::at(*next_channel, stand.position);
        let speaker = Speaker {
            name: attribute(node, "name").filter(|_| is(&node, "loudspeaker")).unwrap_or_default().to_owned(),
            facing: stand.facing.map_or(plain.facing, |azimuth| direction(azimuth, 0.0)),
            gain: value(Some(node), "weight")?.unwrap_or(1.0),
            delay: value(Some(node), "delay")?.unwrap_or(0.0),
            subwoofer: attribute(node, "model")
                .is_some_and(|model| model.trim().eq_ignore_ascii_case("subwoofer")),
            ..plain
        };
        push(speakers, speaker)?;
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
            let angle = value(child(other, "angle"), "azimuth")?;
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
