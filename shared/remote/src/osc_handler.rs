//! What OSC messages do to one instance: ADM-OSC 1.0, and an address for every parameter.
//!
//! A message with no arguments is a query.

use std::ops::RangeInclusive;
use std::sync::Arc;

use panoply_dsp::geometry::Vec3;
use panoply_dsp::{from_db, to_db};
use panoply_engine::params::Kind;
use panoply_engine::params::common::{GAIN, MUTE, POSE, SOURCES, WIDTH};
use panoply_engine::products::Placement;
use panoply_engine::{Instance, MAX_CHANNELS, ObjectScale, Spec};
use panoply_formats::adm::{self, Place};
use panoply_formats::osc::{Argument, Part, numbers};

/// The last parts of an object's addresses, beside [`adm::PLACES`].
const PROPERTIES: [&str; 6] = ["w", "gain", "mute", "name", "dmax", "dref"];
/// What ADM's distance of 1 is in metres, until a sender says, where no parameter sets a limit.
const DEFAULT_DMAX_METRES: f64 = 10.0;
const DMAX_METRES: RangeInclusive<f64> = 0.2..=100.0;

/// Sends an answer, given its address and its arguments.
pub(crate) type Reply<'a> = &'a mut dyn FnMut(String, Vec<Argument>);

fn floats(values: &[f64]) -> Vec<Argument> {
    values.iter().map(|&value| Argument::Float(value as f32)).collect()
}

fn within_dmax_range(metres: f64) -> f64 {
    metres.clamp(*DMAX_METRES.start(), *DMAX_METRES.end())
}

fn only_number(args: &[Argument]) -> Option<f64> {
    numbers(args).map(|[value]| value)
}

/// Handles `/adm/lis/` and a `property`, and says whether it could. A place of ±1 is `reach` metres away.
pub(crate) fn handle_listener(
    property: &Part,
    args: &[Argument],
    pose: &mut [f64; 6],
    reach: f64,
    reply: Reply,
) -> bool {
    let (angles, position) = pose.split_at_mut(3);
    let sent = numbers::<3>(args);
    if property.matches("ypr") {
        if args.is_empty() {
            reply("/adm/lis/ypr".to_owned(), floats(angles));
        } else if let Some(sent) = sent {
            for axis in 0..3 {
                angles[axis] = sent[axis].clamp(POSE[axis].min, POSE[axis].max);
            }
        }
    }
    if property.matches("xyz") {
        let within_range = |place: [f64; 3]| place.map(|axis| axis.clamp(-1.0, 1.0));
        let answer = within_range(adm::from_room(&(Vec3::from_row_slice(position) / reach)));
        if args.is_empty() {
            reply("/adm/lis/xyz".to_owned(), floats(&answer));
        } else if let Some(sent) = sent.filter(|sent| !adm::is_echo(sent, &answer)) {
            position.copy_from_slice((adm::to_room(within_range(sent)) * reach).as_slice());
        }
    }
    (property.matches("ypr") || property.matches("xyz")) && (args.is_empty() || sent.is_some())
}

/// The last place that was sent for an object, which holds for as long as its parameters stay as it set them.
#[derive(Clone, Copy)]
struct SentPlace {
    place: Place,
    values: [Option<f64>; 3],
    dmax: f64,
    /// The messages have left the source further away than they could have put it.
    is_beyond_range: bool,
}

pub(crate) struct OscHandler {
    instance: Arc<Instance>,
    placement: Placement,
    sent: [Option<SentPlace>; MAX_CHANNELS],
}

impl OscHandler {
    pub(crate) fn new(instance: Arc<Instance>) -> Self {
        Self { placement: instance.product().placement(), instance, sent: [None; MAX_CHANNELS] }
    }

    /// Says whether the message was for this instance, and suited its address.
    pub(crate) fn handle(
        &mut self,
        parts: &[Part],
        args: &[Argument],
        first_object: usize,
        reply: Reply,
    ) -> bool {
        match parts {
            [adm, obj, number, property] if adm.matches("adm") && obj.matches("obj") => {
                self.handle_objects(number, property, args, first_object, reply)
            }
            [panoply, id] if panoply.matches("panoply") => {
                self.handle_parameters("/panoply", id, args, reply)
            }
            [panoply, scope, id] if panoply.matches("panoply") => {
                let own_scopes = [self.instance.product().id().to_owned(), first_object.to_string()];
                let scope = own_scopes.iter().find(|name| scope.matches(name));
                scope.is_some_and(|scope| {
                    self.handle_parameters(&format!("/panoply/{scope}"), id, args, reply)
                })
            }
            _ => false,
        }
    }

    fn handle_parameters(&self, prefix: &str, id: &Part, args: &[Argument], reply: Reply) -> bool {
        let table = self.instance.table();
        let indices: Vec<usize> = match id {
            Part::Plain(id) => table.find(id).into_iter().collect(),
            Part::Pattern(_) => table.indices().filter(|&index| id.matches(&table.id(index))).collect(),
        };
        let mut is_understood = false;
        for index in indices {
            if args.is_empty() {
                reply(format!("{prefix}/{}", table.id(index)), self.query_parameter(index));
                is_understood = true;
                continue;
            }
            let value = match args {
                [Argument::String(text)] => table.spec(index).read(text),
                _ => only_number(args),
            };
            if let Some(value) = value {
                self.instance.set_remotely(index, value);
                is_understood = true;
            }
        }
        is_understood
    }

    fn query_parameter(&self, index: usize) -> Vec<Argument> {
        let spec = self.instance.table().spec(index);
        let value = self.instance.get(index);
        match spec.kind {
            Kind::Choice(_) => vec![Argument::String(spec.format(value))],
            _ => floats(&[value]),
        }
    }

    fn handle_objects(
        &mut self,
        number: &Part,
        last: &Part,
        args: &[Argument],
        first_object: usize,
        reply: Reply,
    ) -> bool {
        let sources = self.addressed_sources(number, first_object);
        let mut is_understood = false;
        for property in adm::PLACES.into_iter().chain(PROPERTIES).filter(|property| last.matches(property)) {
            for &source in &sources {
                if args.is_empty() {
                    let address = format!("/adm/obj/{}/{property}", first_object + source);
                    reply(address, self.query_object(source, property));
                    is_understood = true;
                } else {
                    is_understood |= self.change_object(source, property, args).is_some();
                }
            }
        }
        is_understood
    }

    /// This instance's sources that an object's number, or a pattern of numbers, means.
    fn addressed_sources(&self, number: &Part, first_object: usize) -> Vec<usize> {
        let count = if self.instance.table().has(&SOURCES) { self.get(&SOURCES, 0) as usize } else { 0 };
        match number {
            Part::Plain(text) => {
                let object = text.parse::<usize>().ok();
                (0..count).filter(|source| object == Some(first_object + source)).collect()
            }
            Part::Pattern(_) => {
                (0..count).filter(|source| number.matches(&(first_object + source).to_string())).collect()
            }
        }
    }

    fn query_object(&self, source: usize, property: &str) -> Vec<Argument> {
        match property {
            "w" => floats(&[self.get(&WIDTH, 0) / WIDTH.max]),
            "gain" => {
                // The bottom of the range stands for ADM's gain of 0.
                let decibels = self.get(&GAIN, source);
                floats(&[if decibels > GAIN.min { from_db(decibels) } else { 0.0 }])
            }
            "mute" => vec![Argument::Int(self.get(&MUTE, source) as i32)],
            "name" => {
                vec![Argument::String(self.instance.settings().name(source).unwrap_or_default().to_owned())]
            }
            "dmax" => floats(&[self.dmax(source)]),
            "dref" => floats(&[self.instance.object_scale(source).dref.unwrap_or(1.0)]),
            _ => floats(self.place(source).get(property).unwrap_or_default()),
        }
    }

    /// None where the arguments do not suit the property. They then change nothing.
    fn change_object(&mut self, source: usize, property: &str, args: &[Argument]) -> Option<()> {
        if let ("name", [Argument::String(name)]) = (property, args) {
            self.instance.edit_settings(|settings| settings.rename(source, name));
            return Some(());
        }
        let values = args.chunks(1).map(only_number).collect::<Option<Vec<f64>>>()?;
        match (property, &values[..]) {
            ("w" | "gain" | "dref" | "dmax", _) if args == self.query_object(source, property) => {}
            ("w", &[width]) => self.set(&WIDTH, 0, width * WIDTH.max),
            ("gain", &[gain]) => self.set(&GAIN, source, to_db(gain.max(0.0))),
            ("mute", &[mute]) => self.set(&MUTE, source, mute),
            ("dref", &[dref]) => self.edit_scale(source, |scale| scale.dref = Some(dref.clamp(0.0, 1.0))),
            ("dmax", &[dmax]) => {
                // A place that a desk gave is a share of dmax, and one that was set here is in metres.
                let sent = self.sent_place(source).filter(|_| !self.is_beyond_range(source));
                self.edit_scale(source, |scale| scale.dmax = Some(within_dmax_range(dmax)));
                if let Some(place) = sent {
                    self.move_to(source, place, false);
                }
            }
            _ => {
                let before = self.place(source);
                let place = before.with(property, &values)?;
                // An answer that has come back is no place that the desk gave.
                if place != before {
                    self.move_to(source, place, self.is_beyond_range(source));
                }
            }
        }
        Some(())
    }

    fn edit_scale(&self, source: usize, edit: impl FnOnce(&mut ObjectScale)) {
        self.instance.edit_remote_settings(|remote| edit(remote.objects.entry(source + 1).or_default()));
    }

    fn dmax(&self, source: usize) -> f64 {
        let default = match self.placement {
            Placement::Direction { distance: Some(distance), .. } => distance.default,
            _ => DEFAULT_DMAX_METRES,
        };
        self.instance.object_scale(source).dmax.map_or(default, within_dmax_range)
    }

    fn get(&self, spec: &Spec, source: usize) -> f64 {
        self.instance.table().index(spec, source).map_or(spec.default, |index| self.instance.get(index))
    }

    fn set(&self, spec: &Spec, source: usize, value: f64) {
        if let Some(index) = self.instance.table().index(spec, source) {
            self.instance.set_remotely(index, value);
        }
    }

    /// The parameters for x, y and z, or for azimuth, elevation and distance, as far as the product has them.
    fn axes(&self) -> [Option<&'static Spec>; 3] {
        match self.placement {
            Placement::Coordinates(specs) => specs.map(Some),
            Placement::Direction { azimuth, elevation, distance } => [Some(azimuth), elevation, distance],
            _ => [None; 3],
        }
    }

    fn axis_values(&self, source: usize) -> [Option<f64>; 3] {
        self.axes().map(|spec| Some(self.get(spec?, source)))
    }

    fn sent_place(&self, source: usize) -> Option<Place> {
        let holds =
            |sent: &SentPlace| sent.values == self.axis_values(source) && sent.dmax == self.dmax(source);
        self.sent[source].filter(holds).map(|sent| sent.place)
    }

    fn place(&self, source: usize) -> Place {
        if let Some(place) = self.sent_place(source) {
            return place;
        }
        let dmax = self.dmax(source);
        let values = self.axis_values(source);
        if let Placement::Coordinates(_) = self.placement {
            return Place::at(&(Vec3::from(values.map(Option::unwrap_or_default)) / dmax));
        }
        let [azimuth, elevation, distance] = values;
        Place::polar(
            azimuth.unwrap_or(0.0),
            elevation.unwrap_or(0.0),
            distance.map_or(1.0, |metres| metres / dmax),
        )
    }

    /// Whether the user or a lane has put a source further away than a desk can.
    fn is_beyond_range(&self, source: usize) -> bool {
        match self.sent[source].filter(|_| self.sent_place(source).is_some()) {
            Some(sent) => sent.is_beyond_range,
            None => self.place(source).distance() > 1.0,
        }
    }

    /// A panner of directions takes the corners of ADM's cube as a distance of 1, unless the source `was_beyond`.
    fn move_to(&mut self, source: usize, place: Place, was_beyond: bool) {
        let dmax = self.dmax(source);
        let is_beyond_range = was_beyond && place.distance() > 1.0;
        let values = if let Placement::Coordinates(_) = self.placement {
            (place.vector() * dmax).into()
        } else {
            let [azimuth, elevation, within_range] = place.angles();
            [azimuth, elevation, dmax * if is_beyond_range { place.distance() } else { within_range }]
        };
        for (spec, value) in self.axes().into_iter().zip(values) {
            if let Some(spec) = spec {
                self.set(spec, source, value);
            }
        }
        self.sent[source] =
            Some(SentPlace { place, values: self.axis_values(source), dmax, is_beyond_range });
    }
}
