//! What OSC messages do to one instance: ADM-OSC 1.0, and an address for every parameter.

use std::sync::Arc;

use panoply_dsp::geometry::Vec3;
use panoply_dsp::{from_db, to_db};
use panoply_engine::params::Kind;
use panoply_engine::params::common::{AZIMUTH, GAIN, MUTE, POSE, SOURCES, WIDTH};
use panoply_engine::products::{cap, wfs};
use panoply_engine::{Instance, MAX_CHANNELS, Product, Spec};
use panoply_formats::adm::{self, Place};
use panoply_formats::osc::{Argument, Message, Part, numbers};

const PROPERTIES: [&str; 6] = ["w", "gain", "mute", "name", "dmax", "dref"];

/// What ADM says of an object and its parameters do not hold.
#[derive(Clone, Copy)]
struct Object {
    /// The last place that was sent, and the parameters that it gave.
    sent: Option<(Place, [f64; 3])>,
    dmax: f64,
    dref: f64,
}

pub struct Commands {
    instance: Arc<Instance>,
    objects: [Object; MAX_CHANNELS],
}

type Reply<'a> = &'a mut dyn FnMut(String, Vec<Argument>);

fn floats(values: &[f64]) -> Vec<Argument> {
    values.iter().map(|&value| Argument::Float(value as f32)).collect()
}

/// Handles `/adm/lis`, and says what the pose is after it. A place of ±1 is `reach` metres away.
pub fn listener(
    parts: &[Part],
    args: &[Argument],
    mut pose: [f64; 6],
    reach: f64,
    reply: Reply,
) -> Option<[f64; 6]> {
    let [_, _, last] = <&[Part; 3]>::try_from(parts)
        .ok()
        .filter(|[adm, lis, _]| adm.matches("adm") && lis.matches("lis"))?;
    if last.matches("ypr") {
        match numbers::<3>(args) {
            Some(angles) => {
                (0..3).for_each(|axis| pose[axis] = angles[axis].clamp(POSE[axis].min, POSE[axis].max))
            }
            None if args.is_empty() => reply("/adm/lis/ypr".to_owned(), floats(&pose[..3])),
            None => {}
        }
    }
    if last.matches("xyz") {
        match numbers::<3>(args) {
            Some(place) => pose[3..]
                .copy_from_slice((adm::to_room(place.map(|axis| axis.clamp(-1.0, 1.0))) * reach).as_slice()),
            None if args.is_empty() => reply(
                "/adm/lis/xyz".to_owned(),
                floats(&adm::from_room(&(Vec3::from_row_slice(&pose[3..]) / reach))),
            ),
            None => {}
        }
    }
    Some(pose)
}

impl Commands {
    pub fn new(instance: Arc<Instance>) -> Self {
        let dmax = if instance.product() == Product::Cap { cap::DISTANCE.max } else { 10.0 };
        Self { instance, objects: [Object { sent: None, dmax, dref: 1.0 }; MAX_CHANNELS] }
    }

    fn get(&self, spec: &Spec, source: usize) -> f64 {
        self.instance.table().index(spec, source).map_or(spec.default, |index| self.instance.get(index))
    }

    fn set(&self, spec: &Spec, source: usize, value: f64) {
        self.instance
            .table()
            .index(spec, source)
            .into_iter()
            .for_each(|index| self.instance.set_remotely(index, value));
    }

    /// A message with no arguments is a query.
    pub fn run(&mut self, parts: &[Part], message: &Message, first_object: usize, reply: Reply) {
        match parts {
            [adm, obj, number, last] if adm.matches("adm") && obj.matches("obj") => {
                let sources = if self.instance.table().index(&SOURCES, 0).is_some() {
                    self.get(&SOURCES, 0) as usize
                } else {
                    0
                };
                let named: Vec<usize> = match number {
                    Part::Plain(text) => text
                        .parse()
                        .ok()
                        .and_then(|number: usize| number.checked_sub(first_object))
                        .into_iter()
                        .collect(),
                    Part::Pattern(_) => (0..sources)
                        .filter(|source| number.matches(&(first_object + source).to_string()))
                        .collect(),
                };
                for property in
                    adm::PLACES.into_iter().chain(PROPERTIES).filter(|property| last.matches(property))
                {
                    for &source in named.iter().filter(|&&source| source < sources) {
                        match message.args.is_empty() {
                            true => reply(
                                format!("/adm/obj/{}/{property}", first_object + source),
                                self.query(source, property),
                            ),
                            false => _ = self.change(source, property, &message.args),
                        }
                    }
                }
            }
            [panoply, scope @ .., id] if panoply.matches("panoply") && scope.len() < 2 => {
                let scopes = [self.instance.product().id().to_owned(), first_object.to_string()];
                let prefix = scope.first().map_or(Some(String::new()), |scope| {
                    scopes.iter().find(|name| scope.matches(name)).map(|name| format!("/{name}"))
                });
                let (Some(prefix), table) = (prefix, self.instance.table()) else { return };
                let named: Vec<usize> = match id {
                    Part::Plain(id) => table.find(id).into_iter().collect(),
                    Part::Pattern(_) => {
                        table.indices().filter(|&index| id.matches(&table.id(index))).collect()
                    }
                };
                for index in named {
                    let (spec, address) =
                        (table.spec(index), || format!("/panoply{prefix}/{}", table.id(index)));
                    match (&message.args[..], spec.kind) {
                        ([], Kind::Choice(_)) => {
                            reply(address(), vec![Argument::String(spec.format(self.instance.get(index)))])
                        }
                        ([], _) => reply(address(), floats(&[self.instance.get(index)])),
                        ([Argument::String(text)], _) => spec
                            .read(text)
                            .into_iter()
                            .for_each(|value| self.instance.set_remotely(index, value)),
                        (args, _) => numbers(args)
                            .into_iter()
                            .for_each(|[value]| self.instance.set_remotely(index, value)),
                    }
                }
            }
            _ => {}
        }
    }

    /// The parameters that place a source. Polar has only the first.
    fn axes(&self) -> [&'static Spec; 3] {
        if self.instance.product() == Product::Wfs {
            [&wfs::X, &wfs::Y, &wfs::Z]
        } else {
            [&AZIMUTH, &cap::ELEVATION, &cap::DISTANCE]
        }
    }

    fn place(&self, source: usize) -> Place {
        let (Object { sent, dmax, .. }, [a, b, c]) =
            (self.objects[source], self.axes().map(|spec| self.get(spec, source)));
        sent.filter(|sent| sent.1 == [a, b, c]).map(|sent| sent.0).unwrap_or_else(|| {
            match self.instance.product() {
                Product::Wfs => Place::at(&(Vec3::new(a, b, c) / dmax)),
                _ => Place::polar(a, b, (c / dmax).min(1.0)),
            }
        })
    }

    fn put(&mut self, source: usize, place: Place) {
        let (dmax, [azimuth, elevation, distance]) = (self.objects[source].dmax, place.angles());
        let values = if self.instance.product() == Product::Wfs {
            (place.vector() * dmax).into()
        } else {
            [azimuth, elevation, distance * dmax]
        };
        self.axes().into_iter().zip(values).for_each(|(spec, value)| self.set(spec, source, value));
        self.objects[source].sent = Some((place, self.axes().map(|spec| self.get(spec, source))));
    }

    fn query(&self, source: usize, property: &str) -> Vec<Argument> {
        match property {
            "w" => floats(&[self.get(&WIDTH, 0) / WIDTH.max]),
            "gain" => {
                floats(&[Some(self.get(&GAIN, source)).filter(|&db| db > GAIN.min).map_or(0.0, from_db)])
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

    fn change(&mut self, source: usize, property: &str, args: &[Argument]) -> Option<()> {
        let single = || numbers(args).map(|[value]| value);
        match (property, args) {
            ("name", [Argument::String(name)]) => {
                self.instance.edit_settings(|settings| settings.rename(source, name))
            }
            ("w", _) => self.set(&WIDTH, 0, single()? * WIDTH.max),
            ("gain", _) => self.set(&GAIN, source, to_db(single()?.max(0.0))),
            ("mute", _) => self.set(&MUTE, source, single()?),
            ("dref", _) => self.objects[source].dref = single()?.clamp(0.0, 1.0),
            ("dmax", _) => {
                let place = self.place(source);
                self.objects[source].dmax = single()?.clamp(0.2, 100.0);
                self.put(source, place);
            }
            _ => {
                let values = args
                    .chunks(1)
                    .map(|arg| numbers(arg).map(|[value]| value))
                    .collect::<Option<Vec<f64>>>()?;
                self.put(source, self.place(source).with(property, &values)?);
            }
        }
        Some(())
    }
}
