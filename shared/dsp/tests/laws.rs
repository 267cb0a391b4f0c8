//! The panning laws against their papers and against physics.

use panoply_dsp::cap::{Image, Law, Method};
use panoply_dsp::from_db;
use panoply_dsp::geometry::{Pose, Vec3, azimuth, direction, localisation, unit, wrap};
use panoply_dsp::layout::{BUILT_IN, Layout, Speaker};
use panoply_dsp::polar::{Ring, Source};
use panoply_dsp::wfs::scene::{BoxRoom, Screen};
use panoply_dsp::wfs::{self, Point};

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} is not {expected:?}"
    );
}

fn placed(places: &[(f64, f64)]) -> Layout {
    Layout::new(
        "",
        places
            .iter()
            .enumerate()
            .map(|(n, &(azimuth, radius))| Speaker::polar(n, azimuth, 0.0, radius))
            .collect(),
    )
    .unwrap()
}

fn cap_gains(layout: &Layout, image: f64, yaw: f64, method: Method) -> Vec<f64> {
    let mut law = Law::new(layout);
    law.update(&Pose { yaw, ..Pose::default() }, &method);
    law.gains(&Image::far(image, 0.0)).direct[..law.speakers().len()].to_vec()
}

#[test]
fn cap_gains_solve_equations_17_and_20() {
    let radiated = Method::default();
    let ambisonic = Method { ambisonic: 1.0, ..Method::default() };
    let [stereo, lrc, wide] = ["stereo", "lrc", "lrc-wide"].map(Layout::built_in);
    for yaw in [0.0, 37.0, -120.0] {
        assert_close(&cap_gains(&wide, 180.0, yaw, ambisonic), &[1.0, 1.0, -1.0], 1e-4);
        assert_close(&cap_gains(&lrc, 180.0, yaw, ambisonic), &[7.4641, 7.4641, -13.9282], 1e-4);
    }
    assert_close(&cap_gains(&lrc, 180.0, 0.0, radiated), &[1.0 / 3.0; 3], 1e-9);
    assert_close(&cap_gains(&lrc, 180.0, 90.0, radiated), &[7.4641, 7.4641, -13.9282], 1e-4);
    for method in [radiated, Method { direct: 1.0, ..radiated }] {
        assert_close(&cap_gains(&stereo, 0.0, 20.0, method), &[0.45124, 0.54876], 1e-5);
        assert_close(&cap_gains(&stereo, 90.0, 0.0, method), &[1.5, -0.5], 1e-9);
    }
    let uneven = placed(&[(30.0, 2.0), (-30.0, 2.5), (0.0, 1.5)]);
    assert_close(&cap_gains(&uneven, 120.0, 25.0, radiated), &[2.00482, -1.00070, -0.00412], 1e-5);
    let largest = (0..3600)
        .flat_map(|n| cap_gains(&wide, 180.0, f64::from(n) / 10.0, radiated))
        .fold(0.0, |a: f64, b| a.max(b.abs()));
    assert_close(&[largest], &[1.333], 1e-3);
}

#[test]
fn each_cap_mode_is_best_by_its_own_measure() {
    let layout = placed(&[(60.0, 1.0), (-50.0, 3.0), (0.0, 2.0), (150.0, 4.0), (-140.0, 1.5)]);
    let gains = |direct: f64, localised: f64| {
        cap_gains(&layout, 70.0, 10.0, Method { direct, localised, ..Method::default() })
    };
    let energy = |gains: Vec<f64>, cost: &dyn Fn(&Vec3) -> f64| {
        gains.iter().zip(layout.speakers()).map(|(g, speaker)| g * g * cost(&speaker.position)).sum::<f64>()
    };
    let [radiated, direct] = [&(|at: &Vec3| at.norm_squared()) as &dyn Fn(&Vec3) -> f64, &|_| 1.0]
        .map(|cost| [0.0, 0.5, 1.0].map(|blend| energy(gains(blend, 0.0), cost)));
    assert!(radiated[0] < radiated[1] && radiated[1] < radiated[2], "{radiated:?}");
    assert!(direct[0] > direct[1] && direct[1] > direct[2], "{direct:?}");
    // On a ring, localised energy stays in the quarter round the image, where least energy spreads out.
    let ring = Layout::built_in("ring-16");
    let near = |localised: f64| {
        let gains = cap_gains(&ring, 45.0, 10.0, Method { localised, ..Method::default() });
        gains[..5].iter().map(|g| g * g).sum::<f64>() / gains.iter().map(|g| g * g).sum::<f64>()
    };
    assert!(near(1.0) > 0.95 && near(0.0) < 0.6, "{} and {}", near(1.0), near(0.0));
}

#[test]
fn cap_keeps_its_invariants_and_its_limit_in_every_pose() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut exact = 0;
    let mut span = |size: f64| size * (2.0 * random.f64() - 1.0);
    for name in BUILT_IN {
        let mut law = Law::new(&Layout::built_in(name));
        for round in 0..300 {
            let pose = Pose {
                position: Vec3::new(span(0.2), span(0.2), span(0.2)),
                yaw: span(180.0),
                pitch: span(90.0),
                roll: span(180.0),
            };
            let method = Method {
                direct: span(1.0).abs(),
                localised: f64::from(round % 2),
                max_gain_db: span(30.0).abs(),
                ..Method::default()
            };
            law.update(&pose, &method);
            let image = Image::far(span(180.0), span(90.0));
            let gains = law.gains(&image);
            let count = law.speakers().len();
            assert!(
                (0..count).all(|n| (gains.direct[n] * law.feed_scale(n)).abs()
                    <= from_db(method.max_gain_db) * 1.000_001),
                "{name}"
            );
            if gains.steering == 1.0 {
                let makita: Vec3 =
                    law.directions().iter().zip(gains.direct).map(|(toward, gain)| toward * gain).sum();
                let wanted = direction(image.azimuth, image.elevation).dot(&pose.left_ear());
                assert_close(
                    &[gains.direct.iter().sum(), makita.dot(&pose.left_ear())],
                    &[1.0, wanted],
                    1e-6,
                );
                exact += 1;
            }
        }
    }
    assert!(exact > 200 * BUILT_IN.len(), "only {exact} were within the limit");
}

#[test]
fn cap_passes_through_a_singular_pose_without_a_step() {
    let stereo = Layout::built_in("stereo");
    let gains: Vec<f64> = (85_000..95_000)
        .map(|n| cap_gains(&stereo, 170.0, f64::from(n) / 1000.0, Method::default())[0])
        .collect();
    assert!(gains.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 0.05));
    assert_close(&[gains[5000]], &[0.5], 1e-6);
}

#[test]
fn treble_is_kept_and_moves_continuously_all_round() {
    for name in ["stereo", "lrc", "lrc-wide", "lrc-top", "5.1", "7.1.4", "line-16"] {
        let law = Law::new(&Layout::built_in(name));
        for elevation in [0.0, 50.0, -70.0] {
            let sweep: Vec<_> = (0..=7200)
                .map(|n| law.vbip_gains(&Image::far(f64::from(n) / 20.0, elevation), &mut 0))
                .collect();
            sweep.iter().for_each(|gains| assert_close(&[gains.iter().sum()], &[1.0], 1e-6));
            // Intensity panning starts a loudspeaker as a square root does.
            assert!(
                sweep.windows(2).all(|pair| pair[0].iter().zip(pair[1]).all(|(a, b)| (a - b).abs() < 0.2)),
                "{name} at {elevation}"
            );
        }
    }
}

fn ring_waves(ring: &Ring, source: &Source) -> Vec<(Vec3, f64)> {
    let mut gains = [0.0; 64];
    ring.gains(source, &mut gains);
    ring.speakers().iter().zip(gains).map(|(speaker, gain)| (unit(&speaker.position), gain.into())).collect()
}

#[test]
fn polar_gives_table_1_of_its_paper() {
    let ring = Ring::new(&Layout::built_in("ring-8"));
    let base = Source { order: 2.5, ..Source::default() };
    let polar = [(0.75, [1.063, 0.852]), (0.5, [0.714, 0.833]), (0.25, [0.381, 0.617])]
        .map(|(pattern, row)| (Source { pattern, ..base }, row));
    let ambisonic = [(0.0, [1.0, 0.909]), (1.0, [0.895, 0.911]), (2.0, [0.708, 0.832])]
        .map(|(decoder, row)| (Source { decoder, ambisonic: 1.0, ..base }, row));
    for (source, row) in polar.into_iter().chain(ambisonic) {
        assert_close(&localisation(ring_waves(&ring, &source)).map(|vector| vector.norm()), &row, 0.001);
    }
}

#[test]
fn polar_is_normalised_capped_and_symmetric_on_every_ring() {
    for count in 3..=64 {
        let ring = Ring::new(&Layout::ring(count, 2.0).unwrap());
        let cap = ((count as f64 - 2.0) / 2.0).max(1.0);
        for ambisonic in [0.0, 1.0] {
            let source = Source { azimuth: 23.0, order: 31.0, ambisonic, ..Source::default() };
            let gains =
                |source: Source| ring_waves(&ring, &source).iter().map(|wave| wave.1).collect::<Vec<f64>>();
            assert_close(&gains(source), &gains(Source { order: cap, ..source }), 1e-6);
            assert_close(
                &[
                    gains(source).iter().sum(),
                    gains(Source { energy: 1.0, ..source }).iter().map(|g| g * g).sum(),
                ],
                &[1.0; 2],
                1e-5,
            );
            let [left, right] = [23.0, -23.0]
                .map(|azimuth| localisation(ring_waves(&ring, &Source { azimuth, ..source }))[1]);
            assert_close(&[left.x, left.y], &[right.x, -right.y], 1e-5);
        }
    }
}

#[test]
fn no_polar_control_makes_a_step() {
    let sweeps: [fn(f64) -> Source; 6] = [
        |t| Source { order: 1.0 + 7.0 * t, pattern: 0.75, ..Source::default() },
        |t| Source { order: 1.0 + 7.0 * t, ambisonic: 1.0, ..Source::default() },
        |t| Source { pattern: 0.75 * t, order: 2.0, ..Source::default() },
        |t| Source { decoder: 2.0 * t, ambisonic: 1.0, order: 2.5, ..Source::default() },
        |t| Source { ambisonic: t, energy: t, order: 3.0, ..Source::default() },
        |t| Source { azimuth: 360.0 * t, order: 3.0, ..Source::default() },
    ];
    for (name, sweep) in
        ["ring-3", "ring-16", "5.1", "stereo"].into_iter().flat_map(|name| sweeps.map(|sweep| (name, sweep)))
    {
        let ring = Ring::new(&Layout::built_in(name));
        let steps: Vec<_> = (0..=10_000).map(|n| ring_waves(&ring, &sweep(f64::from(n) / 1e4))).collect();
        assert!(
            steps.windows(2).all(|pair| pair[0].iter().zip(&pair[1]).all(|(a, b)| (a.1 - b.1).abs() < 0.005)),
            "{name}"
        );
    }
}

#[test]
fn on_an_irregular_ring_the_image_moves_on_through_each_loudspeaker() {
    let room = placed(&[
        (5.0, 2.0),
        (40.0, 2.6),
        (100.0, 1.7),
        (170.0, 2.2),
        (-120.0, 3.0),
        (-65.0, 2.0),
        (-25.0, 2.0),
    ]);
    for layout in [Layout::built_in("5.1"), Layout::built_in("7.1"), Layout::built_in("7.1.4"), room] {
        let ring = Ring::new(&layout);
        assert_eq!(ring.speakers().len(), layout.mains().filter(|speaker| speaker.position.z == 0.0).count());
        for ambisonic in [0.0, 1.0] {
            let waves = |azimuth: f64| {
                ring_waves(&ring, &Source { azimuth, order: 3.0, ambisonic, ..Source::default() })
            };
            let heard = |at: f64| azimuth(&localisation(waves(at))[1]);
            for at in (0..720).map(|n| f64::from(n) / 2.0) {
                assert!(wrap(heard(at + 0.5) - heard(at)) > 0.0, "{} turns back at {at}", layout.name());
                assert_close(&[waves(at).iter().map(|wave| wave.1).sum()], &[1.0], 1e-5);
            }
            ring.speakers()
                .iter()
                .map(|speaker| azimuth(&speaker.position))
                .for_each(|at| assert_close(&[wrap(heard(at) - at)], &[0.0], 1.0));
        }
    }
}

#[test]
fn depth_compression_gives_the_thesis_example() {
    let screen = Screen { viewpoint: Point::zeros(), screen: 2.74 };
    let observer = Point::new(0.0, -1.5);
    let source = wfs::Source::point(5.74, -1.5);
    let compressed = screen.compress(&source, 0.52);
    assert_close(
        &[screen.mismatch(&source.position, &observer), screen.mismatch(&compressed.position, &observer)],
        &[16.0, 11.0],
        0.1,
    );
    assert_close(&[compressed.gain / compressed.position.norm()], &[1.0 / source.position.norm()], 1e-12);
    assert_close(&[screen.factor_for(&source.position, [observer].into_iter())], &[0.52], 0.01);
    let fitted = screen.compress(&source, screen.factor_for(&source.position, screen.area(2.0, 4.0)));
    assert_close(
        &[screen.area(2.0, 4.0).map(|seat| screen.mismatch(&fitted.position, &seat)).fold(0.0, f64::max)],
        &[11.0],
        1e-6,
    );
}

#[test]
fn walls_mirror_a_source() {
    let room = BoxRoom { centre: Point::new(1.0, 0.0), size: Point::new(10.0, 6.0), reflection: 0.5 };
    for (wall, [x, y]) in [[8.0, 1.0], [4.0, 5.0], [-12.0, 1.0], [4.0, -7.0]].into_iter().enumerate() {
        let image = room.mirror(&wfs::Source::point(4.0, 1.0), wall);
        assert_close(&[image.position.x, image.position.y, image.gain], &[x, y, 0.5], 1e-12);
    }
}
