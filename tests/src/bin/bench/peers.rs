//! The peers: zita-convolver and the SoundScape Renderer.

use std::error::Error;
use std::net::UdpSocket;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use panoply_formats::audio;
use panoply_formats::osc::{Message, encode};
use panoply_tests::{Running, target};

use crate::{Cost, wfs_place};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn output(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    if !output.status.success() {
        return Err(format!("{} failed", command.get_program().display()).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Its cost with the partitioning and options that suit it best, and the longest partition of that.
/// `between` is called after each of its runs.
pub fn zita(taps: usize, mut between: impl FnMut()) -> Result<(Cost, usize)> {
    let program = target().join("zita-bench");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/src/bin/bench/zita.cpp");
    output(Command::new("c++").args(["-O2", source, "-o"]).arg(&program).args([
        "-lzita-convolver",
        "-lfftw3f",
        "-lpthread",
    ]))?;
    let mut costs = Vec::new();
    for (longest, vectors) in
        [128, 256, 512, 1024, 2048, 4096].into_iter().flat_map(|longest| [(longest, 0), (longest, 1)])
    {
        let text =
            output(Command::new(&program).args([taps, longest, vectors].map(|number| number.to_string())))?;
        let (mean, slowest) = text.trim().split_once(' ').ok_or("it printed no figures")?;
        costs.push((Cost { mean: mean.parse()?, slowest: slowest.parse()? }, longest));
        between();
    }
    Ok(costs.into_iter().min_by(|a, b| a.0.mean.total_cmp(&b.0.mean)).ok_or("nothing was run")?)
}

/// Each thread's CPU time so far in nanoseconds, and how often it has gone to sleep.
fn threads(process: &Running) -> Result<Vec<[f64; 2]>> {
    let read = |task: std::fs::DirEntry| {
        let number = |file: &str, label: &str| -> Result<f64> {
            let text = std::fs::read_to_string(task.path().join(file))?;
            let word = text.split_once(label).and_then(|parts| parts.1.split_whitespace().next());
            Ok(word.unwrap_or_default().parse()?)
        };
        Ok([number("schedstat", "")?, number("status", "\nvoluntary_ctxt_switches:")?])
    };
    std::fs::read_dir(format!("/proc/{}/task", process.0.id()))?.flatten().map(read).collect()
}

/// The same since `before`, for the thread that has worked most.
fn busiest(process: &Running, before: &[[f64; 2]]) -> Result<[f64; 2]> {
    let since =
        threads(process)?.into_iter().zip(before).map(|(now, then)| [now[0] - then[0], now[1] - then[1]]);
    Ok(since.max_by(|a, b| a[0].total_cmp(&b[0])).ok_or("a process has ended")?)
}

/// Nanoseconds a block in the busiest thread of SSR, of `panoply live`, and of that with moving sources.
/// Each has the same 32 sources, loudspeakers and noise, on a JACK server of its own making. Each is
/// measured in real time, where it sleeps between blocks and its caches cool, and then freewheeling.
pub fn under_jack() -> Result<[[f64; 2]; 3]> {
    let folder = tempfile::tempdir()?;
    let server = format!("panoply-bench-{}", std::process::id());
    let command = |program: &str, arguments: &str| {
        let mut command = Command::new(program);
        command
            .args(arguments.split_whitespace())
            .current_dir(folder.path())
            .env("JACK_DEFAULT_SERVER", &server)
            .env("JACK_NO_START_SERVER", "1");
        command.stderr(Stdio::null()).stdin(Stdio::null());
        command
    };
    let start = |program: &str, arguments: &str| {
        command(program, arguments).stdout(Stdio::null()).spawn().map(Running)
    };
    let _server =
        start("jackd", &format!("-r -S -t 5000 -n {server} -p 1024 -d dummy -r 48000 -p 128 -C 0 -P 64"))?;
    output(&mut command("jack_wait", "-w -t 10"))?;
    let panoply = target().join("release/panoply").display().to_string();
    let port = UdpSocket::bind("127.0.0.1:0")?.local_addr()?.port();
    let noise = start(&panoply, "live monitor --name noise --layout mono --set noise=on")?;
    let setup = "<first><position x='2' y='3.9375'/><orientation azimuth='180'/></first><last><position x='2' y='-3.9375'/></last>";
    std::fs::write(
        folder.path().join("line.asd"),
        format!(
            "<asdf><reproduction_setup><linear_array number='64'>{setup}</linear_array></reproduction_setup></asdf>"
        ),
    )?;
    let places = || (0..32).map(|source| (source + 1, wfs_place(source, 0.0)));
    let sources: String = places()
        .map(|(_, [x, y])| {
            format!("<source model='point'><port>1</port><position x='{x}' y='{y}'/></source>")
        })
        .collect();
    let reference = "<reference><position x='0' y='0'/><orientation azimuth='0'/></reference>";
    std::fs::write(
        folder.path().join("scene.asd"),
        format!("<asdf><scene_setup>{reference}{sources}</scene_setup></asdf>"),
    )?;
    let settings: String = places().map(|(n, [x, y])| format!(" --set x_{n}={x} --set y_{n}={y}")).collect();

    // SSR's own prefilter, which it only takes at the server's rate.
    let prefilter = audio::load("/usr/share/ssr/default_wfs_prefilter.wav".as_ref())?;
    audio::save(&folder.path().join("prefilter.wav"), 48_000.0, &prefilter.channels)?;
    let sender = UdpSocket::bind("127.0.0.1:0")?;
    let connect = || {
        sleep(Duration::from_secs(2));
        let inputs = output(&mut command("jack_lsp", "renderer:in"))?;
        if inputs.lines().count() != 32 {
            return Err("a renderer has no 32 inputs".into());
        }
        inputs
            .lines()
            .for_each(|input| _ = output(&mut command("jack_connect", &format!("noise:out_1 {input}"))));
        Result::Ok(())
    };
    let time_once = |process: &Running, moving: bool, freewheel: &str| {
        output(&mut command("jack_freewheel", freewheel))?;
        sleep(Duration::from_millis(500));
        let before = threads(process)?;
        let clock = threads(&noise)?;
        let begun = Instant::now();
        while begun.elapsed() < Duration::from_secs(4) {
            for source in (0..32).filter(|_| moving) {
                let [x, y] =
                    wfs_place(source, begun.elapsed().as_secs_f64()).map(|metres| metres as f32 / 10.0);
                sender.send_to(
                    &encode(Message {
                        addr: format!("/adm/obj/{}/xy", source + 1),
                        args: vec![(-y).into(), x.into()],
                    }),
                    ("127.0.0.1", port),
                )?;
            }
            sleep(Duration::from_millis(10));
        }
        // The server waits for slow clients, so blocks are counted: the noise's thread sleeps once in each.
        Result::Ok(busiest(process, &before)?[0] / busiest(&noise, &clock)?[1])
    };
    let time = |process: &Running, moving: bool| {
        connect()?;
        let costs = [time_once(process, moving, "n")?, time_once(process, moving, "y")?];
        output(&mut command("jack_freewheel", "n"))?;
        Result::Ok(costs)
    };
    let ssr = time(
        &start(
            "ssr-wfs.nox",
            "--threads=1 --no-websocket-server --name=renderer --prefilter=prefilter.wav --setup=line.asd scene.asd",
        )?,
        false,
    )?;
    let ours = start(
        &panoply,
        &format!(
            "live wfs --name renderer --layout line-64 --set sources=32 --osc {port} --connect system:playback{settings}"
        ),
    )?;
    Ok([ssr, time(&ours, false)?, time(&ours, true)?])
}
