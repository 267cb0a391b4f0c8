use std::f64::consts::TAU;

use panoply_dsp::geometry::direction;
use panoply_dsp::head::HEAD_RADIUS;
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::response::{Impulses, frequencies, peak as main_tap, spectrum};
use panoply_dsp::{Complex, SPEED_OF_SOUND, from_db, to_db};
use panoply_engine::Product::{Cap, Monitor, Polar};
use panoply_engine::offline::Planar;
use panoply_engine::setup::{Response, Slot};
use panoply_engine::{Config, Instance, Processor};
use panoply_tests::signal::{RATE, click, noise, peak, render, rms, tone};
use panoply_tests::state;

use crate::{LEAD, NO_CLICK, at, responses, sweep};

#[test]
fn by_default_it_changes_nothing() {
    let inputs: Vec<_> = (0..8).map(|n| noise(n, 3000)).collect();
    assert!(
        render(&state(Monitor, ""), &inputs, "")
            .iter()
            .zip(&inputs)
            .all(|(output, input)| output[..3000] == input[..])
    );
}

#[test]
fn trim_delay_fir_mute_and_solo_act_on_their_channel() {
    let mut state = state(Monitor, "trim_1=-6 delay_1=2 solo_1=on solo_2=on solo_3=on solo_4=on mute_4=on");
    let impulses = Impulses { rate: RATE, channels: vec![vec![0.0; 4], vec![0.0, 0.0, 0.5, 0.25]] };
    state.setup.responses.insert(
        Slot::Fir,
        Slot::Fir.check(Response { name: "fir".to_owned(), impulses, directions: Vec::new() }).unwrap(),
    );
    let outputs = render(&state, &vec![vec![0.0, 0.5]; 8], "");
    let found = [outputs[0][97], outputs[1][1], outputs[1][2], outputs[2][1]];
    assert!(
        found.iter().zip([0.5 * from_db(-6.0), 0.25, 0.125, 0.5]).all(|(&found, expected)| (f64::from(
            found
        ) - expected)
            .abs()
            < 1e-5),
        "{found:?}"
    );
    assert!(outputs[3..].iter().all(|output| peak(output) == 0.0));
}

#[test]
fn bass_management_sums_flat() {
    let outputs = responses(&state(Monitor, "5.1 bass=on limiter=off"), 4, 6);
    assert!(
        sweep(20.0, 2000.0, 20)
            .all(|hertz| ((at(&outputs[4], hertz) + at(&outputs[3], hertz)).norm() - 1.0).abs() < 1e-3)
    );
    assert!((at(&outputs[3], 80.0).norm() - 0.5).abs() < 1e-3);
}

#[test]
fn the_limiter_holds_the_ceiling_with_one_gain_for_all() {
    let scaled = |gain: f32| tone(200.0, 1.0).iter().map(|x| x * gain).collect::<Vec<_>>();
    let outputs = render(&state(Monitor, "stereo ceiling=-6"), &[scaled(20.0), scaled(1.0)], "");
    assert!((0.99..1.000_001).contains(&(peak(&outputs[0]) / from_db(-6.0))) && click(&outputs) < NO_CLICK);
    assert!(outputs[0].iter().zip(&outputs[1]).all(|(loud, quiet)| (loud - 20.0 * quiet).abs() < 1e-5));
    let mut spiked = noise(1, 96_000);
    spiked[1000] = 1000.0;
    let output = render(&state(Monitor, "mono output_gain=6"), &[spiked.clone()], "").remove(0);
    assert!(peak(&output) <= 1.000_001 && to_db(rms(&output[80_000..96_000]) / rms(&spiked[80_000..])) > 5.9);
}

#[test]
fn the_noise_is_pink_at_its_level_and_steps_through_the_loudspeakers() {
    let outputs = render(&state(Monitor, "quad noise=on"), &vec![tone(200.0, 5.0); 4], "");
    for second in 0..5 {
        let levels: Vec<f64> =
            outputs.iter().map(|output| to_db(rms(&output[second * 48_000 + 9600..][..36_000]))).collect();
        assert!(
            levels.iter().enumerate().all(|(channel, &level)| if channel == second % 4 {
                (level + 30.0).abs() < 1.0
            } else {
                level < -120.0
            }),
            "{levels:?}"
        );
    }
    let bins = spectrum(&render(&state(Monitor, "mono noise=on"), &[vec![0.0; 1 << 18]], "")[0], 1 << 18);
    let octave = |low: f64| {
        10.0 * bins
            .iter()
            .zip(frequencies(1 << 18, RATE))
            .filter(|(_, hertz)| (low..2.0 * low).contains(hertz))
            .map(|(bin, _)| bin.norm_sqr())
            .sum::<f64>()
            .log10()
    };
    assert!(sweep(62.5, 4000.0, 7).all(|low| (octave(low) - octave(500.0)).abs() < 1.5));
}

#[test]
fn headphones_hear_each_loudspeaker_from_where_it_stands() {
    let delay = |ears: &[Vec<f32>]| {
        (at(&ears[0], 200.0) / at(&ears[1], 200.0)).arg()
            / (TAU * 200.0)
            / (3.0 * HEAD_RADIUS / SPEED_OF_SOUND)
    };
    // Channel 3 of the ring is on the left. The delay across a sphere is 3a/c times the sine.
    for (pose, sine) in [
        ("", 1.0),
        ("yaw=90", 0.0),
        ("yaw=120", -0.5),
        ("roll=180", -1.0),
        ("listener_y=2 listener_x=-2", 0.0),
    ] {
        assert!(
            (delay(&responses(
                &state(Monitor, &format!("listen=binaural head=sphere limiter=off {pose}")),
                2,
                8
            )) - sine)
                .abs()
                < 0.05,
            "{pose}"
        );
    }
    let [seated, closer] = [0, 1].map(|x| {
        responses(&state(Monitor, &format!("listen=binaural head=sphere limiter=off listener_x={x}")), 0, 8)
            .remove(0)
    });
    assert!((at(&seated, 100.0).norm() - 1.0).abs() < 0.05 && (at(&closer, 100.0).norm() - 2.0).abs() < 0.1);
    assert!(
        (main_tap(&seated) - main_tap(&closer) - RATE / SPEED_OF_SOUND).abs() < 0.5
            && main_tap(&closer) > LEAD as f64
    );
}

#[test]
fn the_fold_down_is_that_of_itu_r_bs_775() {
    for (channel, expected) in [(0, [1.0, 0.0]), (2, [0.5, 0.5]), (5, [0.0, 0.5])] {
        let outputs = responses(&state(Monitor, "5.1 listen=stereo"), channel, 6);
        assert!(
            outputs.iter().zip(expected).all(|(output, power)| (peak(output).powi(2) - power).abs() < 1e-4)
        );
    }
}

#[test]
fn the_meters_give_a_panned_sources_vectors_and_run_only_while_watched() {
    let instance = Instance::new(Monitor);
    let inputs = render(&state(Polar, "order_1=2.5 pattern_1=0.75"), &[noise(1, 24_000)], "");
    let mut processor = Processor::new(instance.clone(), Config { rate: RATE, inputs: 8, outputs: 8 });
    let mut outputs = inputs.clone();
    for watched in [false, true] {
        instance.meters.watch(watched);
        processor.process(&mut Planar { inputs: &inputs, outputs: &mut outputs }, 0..24_000);
        assert_eq!(instance.meters.is_moving(), watched);
    }
    let waves = (0..8)
        .map(|n| (direction(45.0 * n as f64, 0.0), instance.meters.read(n)))
        .map(|(toward, [_, square, product])| (toward, square.sqrt().copysign(product).into()));
    let [velocity, energy] = panoply_dsp::geometry::localisation(waves);
    // Table 1 of Morrell and Reiss.
    assert!((velocity.x - 1.063).abs() < 0.002 && (energy.x - 0.852).abs() < 0.002);
}

/// Quad with one loudspeaker nearer and turned down, and a subwoofer on channel 5.
fn room_with(subwoofer: Speaker) -> Layout {
    let mut speakers = Layout::built_in("quad").speakers().to_vec();
    speakers[1].position *= 0.7;
    speakers[1].gain = 0.8;
    speakers.push(Speaker { subwoofer: true, ..subwoofer });
    Layout::new("room", speakers).unwrap()
}

#[test]
fn a_subwoofer_gets_its_layouts_gain_delay_and_distance() {
    for (metres, gain, delay) in [(2.0, 0.5, 0.0), (1.0, 1.0, 0.003), (4.0, -2.0, 0.0), (3.0, 1.0, 0.02)] {
        let layout = room_with(Speaker { gain, delay, ..Speaker::polar(4, 20.0, 0.0, metres) });
        for (panner, azimuth) in [(Polar, 45), (Polar, -45), (Cap, -100)] {
            let [mut panner, mut monitor] =
                [state(panner, &format!("azimuth_1={azimuth}")), state(Monitor, "")];
            panner.setup.layout = layout.clone();
            monitor.setup.layout = layout.clone();
            monitor.values.assign("limiter=off").unwrap();
            let feeds = responses(&panner, 0, 1);
            // The trims make up for each loudspeaker's own gain and its own lead, so the room undoes them.
            let at_seat = |outputs: &[Vec<f32>], hertz: f64| -> Complex {
                let wave = |speaker: &Speaker| {
                    let seconds = speaker.position.norm() / SPEED_OF_SOUND - speaker.delay;
                    at(&outputs[speaker.channel], hertz)
                        * Complex::from_polar(
                            1.0 / speaker.gain / speaker.position.norm(),
                            -TAU * hertz * seconds,
                        )
                };
                layout.speakers().iter().map(wave).sum()
            };
            let plain = render(&monitor, &feeds, "");
            monitor.values.assign("bass=on").unwrap();
            let managed = render(&monitor, &feeds, "");
            for hertz in sweep(25.0, 400.0, 13) {
                let change = to_db(at_seat(&managed, hertz).norm() / at_seat(&plain, hertz).norm());
                assert!(change.abs() < 0.1, "{metres} m, {azimuth}°, {hertz:.0} Hz: {change}");
            }
        }
    }
}

#[test]
fn the_noise_has_the_layouts_gains_and_no_gain_takes_it_past_its_ceiling() {
    let level = |settings: &str, channel: usize| {
        let mut state = state(Monitor, &format!("noise=on noise_channel={} {settings}", channel + 1));
        state.setup.layout = room_with(Speaker { gain: 2.0, ..Speaker::polar(4, 0.0, 0.0, 2.0) });
        to_db(rms(&render(&state, &vec![vec![0.0; 96_000]; 5], "")[channel][4800..96_000]))
    };
    assert!((level("", 1) - level("", 0) - to_db(0.8 * 0.7)).abs() < 0.05);
    assert!((level("", 4) - level("", 0) - to_db(2.0)).abs() < 0.05);
    assert!((level("trim_1=6", 0) - level("", 0) - 6.0).abs() < 0.05);
    assert!((level("noise_level=-18 trim_5=12 output_gain=12", 4) + 18.0).abs() < 0.5);
}

#[test]
fn a_soloed_subwoofer_keeps_the_bass_that_is_sent_to_it_and_a_skipped_channels_solo_is_ignored() {
    let whole = responses(&state(Monitor, "5.1 bass=on"), 0, 6);
    let soloed = responses(&state(Monitor, "5.1 bass=on solo_4=on"), 0, 6);
    assert!((at(&soloed[3], 30.0).norm() - 1.0).abs() < 0.03 && soloed[3] == whole[3]);
    assert!([0, 1, 2, 4, 5].iter().all(|&channel| peak(&soloed[channel]) == 0.0));

    let mut gapped = state(Monitor, "quad solo_3=on");
    let speakers = gapped.setup.layout.speakers().iter().filter(|speaker| speaker.channel != 2);
    gapped.setup.layout = Layout::new("gapped", speakers.cloned().collect()).unwrap();
    assert!((at(&responses(&gapped, 0, 4)[0], 1000.0).norm() - 1.0).abs() < 1e-3);
}

#[test]
fn pulsed_noise_comes_in_two_bursts_on_each_loudspeaker_at_its_level() {
    let [steady, pulsed] = ["off", "on"].map(|pulse| {
        render(
            &state(Monitor, &format!("stereo noise=on noise_pulse={pulse}")),
            &vec![vec![0.0; 96_000]; 2],
            "",
        )
    });
    for quarter in 0..8 {
        let [steady, pulsed] =
            [&steady, &pulsed].map(|feeds| rms(&feeds[quarter / 4][12_000 * quarter + 1200..][..9600]));
        assert!(steady > 0.01 && pulsed == if quarter % 2 == 0 { steady } else { 0.0 }, "{quarter}");
    }
}
