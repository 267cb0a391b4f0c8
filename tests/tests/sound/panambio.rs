//! The tests at a real head's ears are in `python/test_ears.py`.

use panoply_dsp::geometry::direction;
use panoply_dsp::head::{HEAD_RADIUS, Sphere};
use panoply_dsp::response::{peak as main_tap, spectrum};
use panoply_dsp::{Complex, from_db, to_db};
use panoply_engine::Product::PanAmbio;
use panoply_engine::setup::Slot;
use panoply_engine::state::State;
use panoply_engine::{Config, Instance, Processor};
use panoply_tests::signal::{difference, impulse, noise, peak, render, rms, stray_energy, tone};
use panoply_tests::state;

use crate::files::{measured, measured_pair, with_file, with_head};
use crate::{LEAD, at, responses, span, sweep, third_octaves};

/// At a sphere's left and right ear, from the front pair.
fn ears(outputs: &[Vec<f32>], hertz: f64) -> [Complex; 2] {
    let [near, far] =
        Sphere::new(HEAD_RADIUS, 2.0, [hertz].into_iter()).ears(&direction(10.0, 0.0)).map(|ear| ear[0]);
    let [left, right] = [0, 1].map(|speaker| at(&outputs[speaker], hertz));
    [left * near + right * far, left * far + right * near]
}

fn centred(settings: &str) -> Vec<Vec<f32>> {
    render(&state(PanAmbio, settings), &vec![impulse(0, 1, LEAD).remove(0); 2], "")
}

#[test]
fn centred_sound_is_flat_at_the_ears_where_the_published_inversion_thins_it() {
    let outputs = centred("limit_color=off");
    let published = centred("inversion=kirkeby limit_color=off");
    let worst = sweep(40.0, 16_000.0, 200)
        .map(|hertz| to_db(ears(&outputs, hertz)[0].norm()).abs())
        .fold(0.0, f64::max);
    let [bass, middle] = [120.0, 3000.0].map(|hertz| to_db(ears(&published, hertz)[0].norm()));
    println!("flat within {worst:.2} dB; as published, {bass:.1} dB at 120 Hz");
    assert!(worst < 2.0 && bass < -2.0 && middle.abs() < 1.0);
}

#[test]
fn no_filter_passes_max_boost() {
    for (filter, inversion) in ["sphere", "free-field", "race"]
        .into_iter()
        .flat_map(|filter| [(filter, "limited"), (filter, "kirkeby")])
    {
        for limit in [0.0, 6.0, 12.0, 24.0] {
            let outputs = responses(
                &state(
                    PanAmbio,
                    &format!(
                        "filter={filter} inversion={inversion} max_boost={limit} low_front=20 span_front=10"
                    ),
                ),
                0,
                2,
            );
            let boost = outputs
                .iter()
                .flat_map(|output| spectrum(output, 65_536))
                .map(|bin| to_db(bin.norm()))
                .fold(f64::MIN, f64::max);
            assert!(boost < limit + 0.5, "{filter}, {inversion}: {boost} over {limit}");
        }
    }
}

#[test]
fn race_is_its_recursion() {
    let outputs = responses(&state(PanAmbio, "filter=race max_boost=30 limit_color=off"), 0, 2);
    for hertz in sweep(300.0, 5000.0, 12) {
        let leak = Complex::from_polar(from_db(-2.5), -std::f64::consts::TAU * hertz * 91e-6);
        let left = at(&outputs[0], hertz);
        let right = at(&outputs[1], hertz);
        assert!(
            ((left + leak * right).norm() - 1.0).abs() < 0.02 && (right + leak * left).norm() < 0.02,
            "{hertz}"
        );
    }
}

#[test]
fn routing_is_that_of_section_4_1() {
    let state = state(PanAmbio, "");
    let each: Vec<_> = (0..6).map(|input| responses(&state, input, 6)).collect();
    let sounding =
        |input: usize| (0..6).filter(|&output| peak(&each[input][output]) > 0.0).collect::<Vec<_>>();
    assert_eq!(
        [0, 1, 2, 3, 4, 5].map(sounding),
        [vec![0, 1], vec![0, 1], vec![0, 1], vec![3], vec![4, 5], vec![4, 5]]
    );
    assert!(
        (f64::from(each[2][0][LEAD]) - from_db(-6.0)).abs() < 1e-4 && (each[3][3][LEAD] - 1.0).abs() < 1e-4
    );
    assert!((main_tap(&centred("")[0]) - LEAD as f64).abs() < 1.0);
    // A sphere is the same from behind.
    assert!(
        difference(&each[4][4..], &each[0][..2]) < 1e-5
            && difference(&responses(&state, 2, 4)[2..], &each[4][4..]) < 1e-6
    );
    let folded = responses(&panoply_tests::state(PanAmbio, "rear=off"), 4, 6);
    assert!(peak(&folded[4]) == 0.0 && (rms(&folded[0]) / rms(&each[0][0]) - 0.5f64.sqrt()).abs() < 1e-4);
}

#[test]
fn a_further_rear_pair_is_aligned() {
    let state = state(PanAmbio, "distance_rear=2.686 level_rear=-6 compare=on");
    let front = responses(&state, 0, 6);
    let rear = responses(&state, 4, 6);
    assert!((main_tap(&front[0]) - main_tap(&rear[4]) - 96.0).abs() < 0.1);
    assert!(to_db(peak(&rear[4]) / peak(&front[0]) / 1.343 / from_db(-6.0)).abs() < 0.3);
}

#[test]
fn amount_narrows_by_degrees_and_plain_playback_is_as_loud() {
    let separation = |amount: f64| {
        ears(&responses(&state(PanAmbio, &format!("amount={amount}")), 0, 2), 1000.0)
            .map(|ear| to_db(ear.norm()))
    };
    let steps = [0.0, 0.3, 0.6, 1.0].map(separation).map(|[wanted, unwanted]| wanted - unwanted);
    assert!(steps.is_sorted() && steps[0] < 3.0 && steps[3] > 30.0, "{steps:?}");
    let loudness = |settings: &str| {
        let side = responses(&state(PanAmbio, settings), 0, 2);
        let both = centred(settings);
        sweep(100.0, 10_000.0, 80)
            .map(|hertz| {
                ears(&side, hertz).iter().chain(&ears(&both, hertz)[..1]).map(Complex::norm_sqr).sum::<f64>()
            })
            .sum::<f64>()
            .sqrt()
    };
    assert!(to_db(loudness("compare=on") / loudness("")).abs() < 0.5);
    assert_eq!(peak(&responses(&state(PanAmbio, "compare=on"), 0, 2)[1]), 0.0);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn the_latency_is_under_12_ms_and_a_bounce_repeats() {
    for rate in [44_100.0, 48_000.0, 96_000.0, 192_000.0] {
        let latency = Processor::new(Instance::new(PanAmbio), Config { rate, inputs: 6, outputs: 6 })
            .latency() as f64
            / rate;
        println!("{:.2} ms at {rate}", 1000.0 * latency);
        assert!(latency <= 0.012);
    }
    let bounce = || {
        render(
            &state(PanAmbio, ""),
            &[noise(1, 20_000), noise(2, 20_000)],
            "0,span_front,10 0.3,span_front,40 0,yaw,0 0.4,yaw,20",
        )
    };
    assert_eq!(bounce(), bounce());
}

/// Each filter that is designed, and not played as it is.
fn designed(settings: &str) -> [(&'static str, State); 6] {
    let with = |filter: &str| state(PanAmbio, &format!("filter={filter} {settings}"));
    [
        ("sphere", with("sphere")),
        ("free-field", with("free-field")),
        ("kirkeby", with("free-field inversion=kirkeby")),
        ("race", with("race")),
        ("sofa", with_head(with("sofa"), &measured())),
        ("measured", with_file(with("measured keep_color=on"), Slot::Measured, measured_pair())),
    ]
}

/// The furthest that the level over 2 ms falls below its mean over the 100 ms round it, in decibels.
fn deepest_dip(outputs: &[Vec<f32>]) -> f64 {
    let level =
        |start: usize| outputs.iter().map(|output| rms(&output[start..start + 96]).powi(2)).sum::<f64>();
    let levels: Vec<f64> = (9600..105_600).step_by(96).map(|start| 10.0 * level(start).log10()).collect();
    levels.windows(51).map(|near| near.iter().sum::<f64>() / 51.0 - near[25]).fold(0.0, f64::max)
}

#[test]
fn no_filter_flutters_as_the_head_turns_or_walks() {
    let moves = [
        ("turning", "0.2,yaw,0 2.2,yaw,20"),
        ("walking aside", "0.2,listener_y,0 2.2,listener_y,0.3"),
        ("walking forward", "0.2,listener_x,0 2.2,listener_x,0.6"),
    ];
    let mut faults = Vec::new();
    for (filter, state) in designed("") {
        for (name, rows) in moves {
            for (input, right) in [("left", Vec::new()), ("centred", tone(4000.0, 2.4))] {
                let outputs = render(&state, &[tone(4000.0, 2.4), right], rows);
                let stray = stray_energy(&outputs, 9600..105_600, 4000.0, 16.0);
                let dip = deepest_dip(&outputs);
                let report = format!("{filter}, {name}, {input}: {stray:.0} dB stray, dips of {dip:.2} dB");
                println!("{report}");
                faults.extend((stray > -50.0 || dip > 1.5).then_some(report));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn centred_sound_leaves_the_loudspeakers_with_little_colour() {
    let inputs = vec![impulse(0, 1, LEAD).remove(0); 2];
    let colour = |state: &State| span(&third_octaves(&render(state, &inputs, ""), 100.0, 12_500.0));
    for ((filter, limited), (_, free)) in designed("").into_iter().zip(designed("limit_color=off")) {
        println!("{filter}: {:.1} dB, and {:.1} dB with no limit", colour(&limited), colour(&free));
        // The paper's inversion thins the bass, which no limit on peaks can restore.
        assert!(colour(&limited) < 6.0 || filter == "kirkeby", "{filter}");
    }
    for degrees in [10, 20, 30, 40, 60] {
        let outputs = centred(&format!("span_front={degrees}"));
        let levels: Vec<f64> =
            sweep(100.0, 12_500.0, 300).map(|hertz| to_db(at(&outputs[0], hertz).norm())).collect();
        println!("{degrees}°: {:.1} dB", span(&levels));
        assert!(span(&levels) < 6.0);
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn a_loaded_head_keeps_the_bass_that_its_loudspeaker_lacked() {
    let inputs = vec![impulse(0, 1, LEAD).remove(0); 2];
    let outputs = render(&with_head(state(PanAmbio, "filter=sofa"), &measured()), &inputs, "");
    for hertz in sweep(25.0, 200.0, 10) {
        // Each loudspeaker gives half of centred sound.
        let error = to_db(2.0 * at(&outputs[0], hertz).norm());
        assert!(error.abs() < 2.5, "{hertz:.0} Hz: {error}");
    }
}
