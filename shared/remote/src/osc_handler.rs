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
use panoply_engine::{Instance, MAX_CHANNELS, Spec};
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

fn only_number(args: &[Argument]) -> Option<f64> {
    numbers(args).map(|[value]| value)
}

/// Handles `/adm/lis/` and a `property`. A place of ±1 is `reach` metres away.
pub(crate) fn handle_listener(
    property: &Part,
    args: &[Argument],
    pose: &mut [f64; 6],
    reach: f64,
    reply: Reply,
) {
    let (angles, position) = pose.split_at_mut(3);
    if property.matches("ypr") {
        if args.is_empty() {
            reply("/adm/lis/ypr".to_owned(), floats(angles));
        } else if let Some(sent) = numbers::<3>(args) {
            for axis in 0..3 {
                angles[axis] = sent[axis].clamp(POSE[axis].min, POSE[axis].max);
            }
        }
    }
    if property.matches("xyz") {
        if args.is_empty() {
            let normalised = Vec3::from_row_slice(position) / reach;
            reply("/adm/lis/xyz".to_owned(), floats(&adm::from_room(&normalised)));
        } else if let Some(sent) = numbers::<3>(args) {
            let metres = adm::to_room(sent.map(|axis| axis.clamp(-1.0, 1.0))) * reach;
            position.copy_from_slice(metres.as_slice());
        }
    }
}

/// The last place that was sent for an object, which holds for as long as its parameters stay as it set them.
#[derive(Clone, Copy)]
struct SentPlace {
    place: Place,
    values: [Option<f64>; 3],
}

/// What ADM says of an object and its parameters do not hold.
#[derive(Clone, Copy)]
struct Object {
    sent: Option<SentPlace>,
    dmax: f64,
    dref: f64,
}

pub(crate) struct OscHandler {
    instance: Arc<Instance>,
    placement: Placement,
    objects: [Object; MAX_CHANNELS],
}

impl OscHandler {
    pub(crate) fn new(instance: Arc<Instance>) -> Self {
        let placement = instance.product().placement();
        let dmax = match placement {
            Placement::Direction { distance: Some(distance), .. } => distance.default,
            _ => DEFAULT_DMAX_METRES,
        };
        Self { instance, placement, objects: [Object { sent: None, dmax, dref: 1.0 }; MAX_CHANNELS] }
    }

    pub(crate) fn handle(&mut self, parts: &[Part], args: &[Argument], first_object: usize, reply: Reply) {
        match parts {
            [adm, obj, number, property] if adm.matches("adm") && obj.matches("obj") => {
                self.handle_objects(number, property, args, first_object, reply);
            }
            [panoply, id] if panoply.matches("panoply") => {
                self.handle_parameters("/panoply", id, args, reply)
            }
            [panoply, scope, id] if panoply.matches("panoply") => {
                let own_scopes = [self.instance.product().id().to_owned(), first_object.to_string()];
                if let Some(scope) = own_scopes.iter().find(|name| scope.matches(name)) {
                    self.handle_parameters(&format!("/panoply/{scope}"), id, args, reply);
                }
            }
            _ => {}
        }
    }

    fn handle_parameters(&self, prefix: &str, id: &Part, args: &[Argument], reply: Reply) {
        let table = self.instance.table();
        let mut handle = |index: usize| {
            if args.is_empty() {
                reply(format!("{prefix}/{}", table.id(index)), self.query_parameter(index));
                return;
            }
            let value = match args {
                [Argument::String(text)] => table.spec(index).read(text),
                _ => only_number(args),
            };
            if let Some(value) = value {
                self.instance.set_remotely(index, value);
            }
        };
        match id {
            Part::Plain(id) => {
                if let Some(index) = table.find(id) {
                    handle(index);
                }
            }
            Part::Pattern(_) => {
                table.indices().filter(|&index| id.matches(&table.id(index))).for_each(handle)
            }
        }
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
    ) {
        let sources = self.addressed_sources(number, first_object);
        for property in adm::PLACES.into_iter().chain(PROPERTIES).filter(|property| last.matches(property)) {
            for &source in &sources {
                if args.is_empty() {
                    let address = format!("/adm/obj/{}/{property}", first_object + source);
                    reply(address, self.query_object(source, property));
                } else {
                    self.change_object(source, property, args);
                }
            }
        }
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
            "dmax" => floats(&[self.objects[source].dmax]),
            "dref" => floats(&[self.objects[source].dref]),
            _ => floats(self.place(source).get(property).unwrap_or_default()),
        }
    }

    /// Arguments that do not suit the property change nothing.
    fn change_object(&mut self, source: usize, property: &str, args: &[Argument]) {
        if let ("name", [Argument::String(name)]) = (property, args) {
            self.instance.edit_settings(|settings| settings.rename(source, name));
            return;
        }
        let Some(values) = args.chunks(1).map(only_number).collect::<Option<Vec<f64>>>() else { return };
        match (property, &values[..]) {
            ("w", &[width]) => self.set(&WIDTH, 0, width * WIDTH.max),
            ("gain", &[gain]) => self.set(&GAIN, source, to_db(gain.max(0.0))),
            ("mute", &[mute]) => self.set(&MUTE, source, mute),
            ("dref", &[dref]) => self.objects[source].dref = dref.clamp(0.0, 1.0),
            ("dmax", &[dmax]) => {
                let place = self.place(source);
                self.objects[source].dmax = dmax.clamp(*DMAX_METRES.start(), *DMAX_METRES.end());
                self.move_to(source, place);
            }
            _ => {
                if let Some(place) = self.place(source).with(property, &values) {
                    self.move_to(source, place);
                }
            }
        }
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

    fn place(&self, source: usize) -> Place {
        let Object { sent, dmax, .. } = self.objects[source];
        let values = self.axis_values(source);
        if let Some(sent) = sent.filter(|sent| sent.values == values) {
            return sent.place;
        }
        if let Placement::Coordinates(_) = self.placement {
            return Place::at(&(Vec3::from(values.map(Option::unwrap_or_default)) / dmax));
        }
        let [azimuth, elevation, distance] = values;
        let normalised_distance = distance.map_or(1.0, |metres| (metres / dmax).min(1.0));
        Place::polar(azimuth.unwrap_or(0.0), elevation.unwrap_or(0.0), normalised_distance)
    }

    fn move_to(&mut self, source: usize, place: Place) {
        let dmax = self.objects[source].dmax;
        let values = if let Placement::Coordinates(_) = self.placement {
            (place.vector() * dmax).into()
        } else {
            let [azimuth, elevation, distance] = place.angles();
            [azimuth, elevation, distance * dmax]
        };
        for (spec, value) in self.axes().into_iter().zip(values) {
            if let Some(spec) = spec {
                self.set(spec, source, value);
            }
        }
        self.objects[source].sent = Some(SentPlace { place, values: self.axis_values(source) });
    }
}
