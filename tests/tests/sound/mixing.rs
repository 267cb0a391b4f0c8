//! The LFE send, Polar's distance and the air.

use panoply_dsp::layout::{Layout, Role, Speaker};
use panoply_dsp::response::response_at;
use panoply_dsp::to_db;
use panoply_engine::offline::{self, Automation, Planar};
use panoply_engine::state::State;
use panoply_engine::{BusFormat, Config, Instance, Processor, Product};
use panoply_tests::signal::{RATE, click, difference, impulse, peak, render, rms, stray_energy, tone};
use panoply_tests::state;

use crate::{LEAD, NO_CLICK, at, responses};

const PANNERS: [Product; 3] = [Product::Polar, Product::Cap, Product::Wfs];
const LFE: usize = 3;

/// What some more settings add to each output's impulse response.
fn added(base: &State, settings: &str) -> Vec<Vec<f32>> {
    let mut with = base.clone();
    settings.split(' ').for_each(|setting| with.values.assign(setting).unwrap());
    let mut sum = responses(&with, 0, 1);
    for (channel, without) in sum.iter_mut().zip(responses(base, 0, 1)) {
        channel.iter_mut().zip(without).for_each(|(sample, without)| *sample -= without);
    }
    sum
}

#[test]
fn the_lfe_send_is_low_passed_at_120_hz_at_the_level_that_it_says() {
    for product in PANNERS {
        for (layout, level) in [("5.1", 0.0), ("7.1.4", -10.0), ("5.1", -59.0)] {
            let sent = added(&state(product, &format!("{layout} gain_1=-3")), &format!("lfe_1={level}"));
            for hertz in [25.0, 60.0, 120.0, 240.0] {
                // A Butterworth filter of the fourth order.
                let wanted = level - 3.0 - 10.0 * (1.0 + (hertz / 120.0f64).powi(8)).log10();
                assert!(
                    (to_db(at(&sent[LFE], hertz).norm()) - wanted).abs() < 0.1,
                    "{product:?} {layout} {hertz}"
                );
            }
            assert!(sent.iter().enumerate().all(|(channel, feed)| channel == LFE || peak(feed) == 0.0));
            assert!(peak(&sent[LFE][sent[LFE].len() - 64..]) < 1e-8, "the tail is cut");
        }
        assert!(added(&state(product, "5.1"), "lfe_1=off").iter().all(|feed| peak(feed) == 0.0));
        assert!(added(&state(product, "5.1 mute_1=on"), "lfe_1=0").iter().all(|feed| peak(feed) == 0.0));
    }
}

#[test]
fn several_subwoofers_share_the_send_and_it_reaches_the_listener_at_its_level_and_in_step() {
    let mut scene = state(Product::Polar, "quad");
    let mut speakers = scene.setup.layout.speakers().to_vec();
    speakers.extend(
        [(4, 1.0), (5, 1.6)].map(|(channel, radius)| Speaker {
            subwoofer: true,
            ..Speaker::polar(channel, 0.0, 0.0, radius)
        }),
    );
    scene.setup.layout = Layout::new("two subwoofers", speakers).unwrap();
    let sent = added(&scene, "lfe_1=0");
    // One loudspeaker of the ring gives a half at 2 m.
    let level = to_db(2.0 * crate::pressure(&scene, &sent, Default::default(), 60.0).norm());
    assert!(level.abs() < 0.05, "{level}");
}

#[test]
fn with_no_subwoofer_the_send_takes_the_tracks_lfe_or_says_that_it_goes_nowhere() {
    let config = Config { rate: RATE, inputs: 1, outputs: 6 };
    let instance = Instance::with(state(Product::Cap, "lrc lfe_1=0"));
    assert!(instance.warnings()[0].text.contains("LFE send of source 1 goes nowhere"));
    instance.set_buses(BusFormat::Count(1), BusFormat::Named(Role::of_layout("5.1").unwrap()));
    assert!(instance.warnings().is_empty());
    let mut outputs = vec![vec![0.0; 48_000]; 6];
    let mut bus = Planar { inputs: &[tone(40.0, 1.0)], outputs: &mut outputs };
    Processor::new(instance, config).process(&mut bus, 0..48_000);
    assert!((peak(&outputs[LFE][12_000..36_000]) - 0.25).abs() < 0.001);
}

fn gains(settings: &str) -> Vec<f64> {
    responses(&state(Product::Polar, settings), 0, 1).iter().map(|feed| at(feed, 100.0).re).collect()
}

#[test]
fn distance_costs_6_db_a_doubling_beyond_2_m_and_widens_the_source_within() {
    for scene in
        ["ring-8", "7.1.4 elevation_1=30 point_sources=on order_1=31", "ring-16 method_1=ambisonic", "stereo"]
    {
        for (normalise, power) in [("amplitude", 1), ("energy", 2)] {
            let at_distance = |metres: f64| {
                gains(&format!("{scene} azimuth_1=25 normalize={normalise} distance_1={metres}"))
            };
            let near = at_distance(2.0);
            for (metres, ratio) in [(4.0, 0.5), (16.0, 0.125), (100.0, 0.02)] {
                assert!(
                    at_distance(metres)
                        .iter()
                        .zip(&near)
                        .all(|(far, near)| (far - ratio * near).abs() < 1e-6)
                );
            }
            let mut last_share = 1.0;
            for metres in [1.999, 1.5, 1.0, 0.5, 0.1, 0.0] {
                let gains = at_distance(metres);
                let level: f64 = gains.iter().map(|gain| gain.powi(power)).sum();
                assert!((level - 1.0).abs() < 1e-3, "{scene} {normalise} {metres}: {level}");
                let energies = gains.iter().map(|gain| gain * gain);
                let share = energies.clone().fold(0.0, f64::max) / energies.sum::<f64>();
                assert!(share <= last_share + 1e-6, "{scene} at {metres} m is no wider");
                last_share = share;
            }
            let playing = at_distance(0.0).iter().filter(|gain| gain.abs() > 0.0).count();
            assert!((last_share * playing as f64 - 1.0).abs() < 1e-5 && playing == scene_mains(scene));
            assert!(at_distance(1.999).iter().zip(&near).all(|(a, b)| (a - b).abs() < 0.002));
        }
    }
}

fn scene_mains(scene: &str) -> usize {
    state(Product::Polar, scene).setup.layout.mains().count()
}

#[test]
fn a_source_flies_through_the_middle_with_no_jump() {
    let flight =
        "0,distance_1,6 2,distance_1,0 4,distance_1,6 0,azimuth_1,30 2,azimuth_1,30 2,azimuth_1,-150";
    for layout in ["ring-8", "7.1.4", "ring-64"] {
        let scene = state(Product::Polar, layout);
        assert!(click(&render(&scene, &[tone(200.0, 4.0)], flight)) < NO_CLICK - 30.0);
        // The level has a corner at 2 m, so the spectrum is taken within that.
        let stray =
            stray_energy(&render(&scene, &[tone(1000.0, 4.0)], flight), 66_000..126_000, 1000.0, 16.0);
        assert!(stray < -70.0, "{layout}: {stray}");
    }
}

#[test]
fn air_takes_off_what_iso_9613_says_at_any_sample_rate() {
    // Table 1 of ISO 9613-1 for 20 °C and 50% humidity, in dB a kilometre.
    let table =
        [(500.0, 2.73), (1000.0, 4.66), (2000.0, 9.86), (3981.0, 29.4), (7943.0, 104.0), (10_000.0, 159.0)];
    let scenes = [
        (Product::Polar, "distance_1=50", 100.0, 50.0),
        (Product::Polar, "distance_1=100", 40.0, 40.0),
        (Product::Polar, "", 100.0, 2.0),
        (Product::Cap, "", 100.0, 100.0),
        (Product::Wfs, "line-16 x_1=30", 100.0, 30.0),
    ];
    for rate in [44_100.0, 48_000.0, 96_000.0, 192_000.0] {
        for (product, settings, percent, metres) in scenes {
            let [dry, wet] = [0.0, percent].map(|air| {
                let scene = state(product, &format!("{settings} air={air}"));
                offline::render(&scene, rate, &impulse(0, 1, 4 * LEAD), Automation::default())
            });
            let loudest = (0..dry.len()).max_by(|&a, &b| rms(&dry[a]).total_cmp(&rms(&dry[b]))).unwrap();
            for (hertz, loss) in table {
                let level = |feeds: &[Vec<f32>]| to_db(response_at(&feeds[loudest], hertz, rate).norm());
                let error = level(&dry) - level(&wet) - loss * metres / 1000.0;
                assert!(error.abs() < 0.15, "{product:?} {settings}, {hertz} Hz at {rate}: {error}");
            }
        }
    }
}

#[test]
fn once_they_are_off_again_the_sound_is_as_without_them() {
    let input = [tone(3000.0, 1.0)];
    let scene = state(Product::Polar, "5.1 distance_1=30");
    let lanes = "0,air,0 0.1,air,100 0.2,air,0 0,lfe_1,off 0.1,lfe_1,0 0.2,lfe_1,off";
    let end = |feeds: Vec<Vec<f32>>| -> Vec<Vec<f32>> {
        feeds.iter().map(|feed| feed[36_000..48_000].to_vec()).collect()
    };
    assert_eq!(difference(&end(render(&scene, &input, lanes)), &end(render(&scene, &input, ""))), 0.0);
}
