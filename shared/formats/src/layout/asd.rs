//! The SoundScape Renderer's reproduction setups.

use nalgebra::Rotation3;
use panoply_dsp::geometry::{Vec3, direction, wrap};
use panoply_dsp::layout::{MAX_SPEAKERS, Speaker};
use roxmltree::{Document, Node, ParsingOptions};

use super::{Reading, push};
use crate::Result;
use crate::text::{number, on_line, quote};

/// The XML parser recurses, so the nesting is measured before it runs.
const MAX_DEPTH: usize = 64;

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

/// An upper bound on how deeply elements nest. Nothing in a comment or a quoted value closes one.
fn depth(text: &str) -> usize {
    let (mut depth, mut deepest, mut rest) = (0usize, 0, text);
    while let Some((_, tag)) = rest.split_once('<') {
        if let Some((_, end)) = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")]
            .into_iter()
            .find(|pair| tag.starts_with(pair.0))
        {
            rest = tag.split_once(end).map_or("", |parts| parts.1);
            continue;
        }
        let mut quote = None;
        let end = tag.find(|c: char| {
            quote = if quote == Some(c) { None } else { quote.or("\"'".contains(c).then_some(c)) };
            quote.is_none() && c == '>'
        });
        let (inside, after) = tag.split_at(end.unwrap_or(tag.len()));
        depth = if inside.starts_with('/') {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!inside.ends_with('/'))
        };
        (deepest, rest) = (deepest.max(depth), after);
    }
    deepest
}

pub fn read(text: &str) -> Result<Reading> {
    if depth(text) > MAX_DEPTH {
        return Err(format!("its XML is nested more than {MAX_DEPTH} deep, which is the limit"));
    }
    let body = text.trim_start();
    let skipped = text[..text.len() - body.len()].matches('\n').count();
    let options = ParsingOptions { nodes_limit: 200_000, ..ParsingOptions::default() };
    let document = Document::parse_with_options(body, options).map_err(|error| {
        match body.get(..200).unwrap_or(body).to_lowercase() {
            start if start.contains("<html") || start.contains("doctype html") => {
                "it is a web page, not a loudspeaker layout".to_owned()
            }
            _ if matches!(
                error,
                roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode
            ) =>
            {
                "its XML is truncated".to_owned()
            }
            _ => format!("line {}: its XML is damaged: {error}", error.pos().row as usize + skipped)
                .replace(char::is_control, " "),
        }
    })?;
    let root = document.root_element();
    let setup = child(root, "reproduction_setup").ok_or_else(|| match child(root, "scene_setup") {
        Some(_) => "it is a SoundScape Renderer scene, not a loudspeaker layout".to_owned(),
        None => format!("it is an XML file of {}, not a loudspeaker layout", quote(root.tag_name().name())),
    })?;
    let (mut speakers, mut channel) = (Vec::new(), 0);
    for node in setup.children().filter(Node::is_element) {
        if let Err(cause) = add(node, &mut channel, &mut speakers) {
            return on_line(document.text_pos_at(node.range().start).row as usize + skipped, Err(cause));
        }
    }
    let title = child(root, "header").and_then(|header| child(header, "name")).and_then(|name| name.text());
    Ok((title.map(str::to_owned), speakers))
}

fn add(node: Node, channel: &mut usize, speakers: &mut Vec<Speaker>) -> Result<()> {
    let count = |default: Option<f64>| match value(Some(node), "number")?
        .or(default)
        .ok_or("the array has no number")?
    {
        count if count.fract() == 0.0 && (0.0..=MAX_SPEAKERS as f64).contains(&count) => {
            Ok::<_, String>(count as usize)
        }
        count => Err(format!(
            "number=\"{count}\" is not a whole number within the limit of {MAX_SPEAKERS} loudspeakers"
        )),
    };
    let places = match node.tag_name().name().to_lowercase().as_str() {
        "skip" => return count(Some(1.0)).map(|count| *channel += count),
        "loudspeaker" => vec![(position(node)?, orientation(node)?)],
        "linear_array" => array(node, count(None)?, false)?,
        "circular_array" => array(node, count(None)?, true)?,
        other => return Err(format!("{} is not a loudspeaker, an array or a skip", quote(other))),
    };
    for (position, facing) in places {
        let plain = Speaker::at(*channel, position);
        let speaker = Speaker {
            name: attribute(node, "name").filter(|_| is(&node, "loudspeaker")).unwrap_or_default().to_owned(),
            facing: facing.map_or(plain.facing, |azimuth| direction(azimuth, 0.0)),
            gain: value(Some(node), "weight")?.unwrap_or(1.0),
            delay: value(Some(node), "delay")?.unwrap_or(0.0),
            subwoofer: attribute(node, "model")
                .is_some_and(|model| model.trim().eq_ignore_ascii_case("subwoofer")),
            ..plain
        };
        push(speakers, speaker)?;
        *channel += 1;
    }
    Ok(())
}

/// Each loudspeaker's position and orientation.
fn array(node: Node, count: usize, circular: bool) -> Result<Vec<(Vec3, Option<f64>)>> {
    let first = child(node, "first").ok_or("the array has no first loudspeaker")?;
    let (start, facing) = (position(first)?, orientation(first)?);
    let other = child(node, "second")
        .map(|second| (second, 1.0))
        .or(child(node, "last").map(|last| (last, (count.max(2) - 1) as f64)));
    let steps = (0..count).map(|n| n as f64);
    if circular {
        let centre = child(node, "center").map(position).transpose()?.unwrap_or_default();
        let step = match other {
            Some((other, steps)) => {
                value(child(other, "angle"), "azimuth")?.ok_or("the arc's second or last has no angle")?
                    / steps
            }
            None => 360.0 / count as f64,
        };
        let turn = |angle: f64| {
            Rotation3::from_euler_angles(0.0, 0.0, angle.to_radians()) * (start - centre) + centre
        };
        return Ok(steps.map(|n| (turn(n * step), facing.map(|facing| facing + n * step))).collect());
    }
    let (other, apart) = other.ok_or("the linear array has no second or last loudspeaker")?;
    let (stride, turn) =
        (position(other)? - start, facing.zip(orientation(other)?).map_or(0.0, |(from, to)| wrap(to - from)));
    Ok(steps
        .map(|n| (start + stride * (n / apart), facing.map(|facing| facing + turn * n / apart)))
        .collect())
}
