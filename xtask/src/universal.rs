//! Binaries for macOS that hold the code for both Intel and Apple silicon.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result};

use crate::bundle::{self, Build, OLDEST_MACOS};
use crate::platform::Platform;
use crate::{cargo, run, target, workspace};

const TRIPLES: [&str; 2] = ["aarch64-apple-darwin", "x86_64-apple-darwin"];

pub fn build(platform: Platform) -> Result<Build> {
    for triple in TRIPLES {
        let mut build = cargo();
        workspace(&mut build, "build")
            .args(["--target", triple])
            .env("MACOSX_DEPLOYMENT_TARGET", OLDEST_MACOS);
        run(&mut build).with_context(|| format!("a universal build needs `rustup target add {triple}`"))?;
    }
    let build = Build { platform, folder: target().join("universal") };
    fs::create_dir_all(build.binary(""))?;
    let libraries = bundle::plugins()?.into_iter().map(|plugin| platform.library(&plugin.package));
    for name in libraries.chain([platform.command().to_owned()]) {
        let halves = TRIPLES.map(|triple| target().join(triple).join("release").join(&name));
        run(Command::new("lipo").arg("-create").args(halves).arg("-output").arg(build.binary(&name)))?;
    }
    bundle::sign_ad_hoc(&build.command())?;
    build.make_bundles()?;
    Ok(build)
}
