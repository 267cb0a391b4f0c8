//! What users download: an archive for each system, an installer for Windows and a package for Debian.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use flate2::Compression;
use flate2::write::GzEncoder;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::bundle::{Build, FORMATS};
use crate::platform::{Architecture, System};
use crate::{files, needs, notices, output_of, run, target};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const TEXTS: [&str; 6] = ["INSTALL.md", "README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs", "extras"];

fn output(name: &str) -> PathBuf {
    target().join("package").join(name)
}

/// An empty folder to gather files in.
fn staging(name: &str) -> Result<PathBuf> {
    let folder = target().join("staging").join(name);
    files::remove(&folder)?;
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// `triple` is the target whose crates are credited.
pub fn package(build: &Build, triple: &str) -> Result<()> {
    fs::create_dir_all(output(""))?;
    let name = format!("panoply-{VERSION}-{}", build.platform.name());
    let root = staging(&name)?;
    let texts: Vec<PathBuf> = TEXTS.map(PathBuf::from).into_iter().chain([notices::write(triple)?]).collect();
    files::copy_into(&root, texts.iter().cloned().chain([build.command()]))?;
    for format in FORMATS {
        files::copy_into(&root, build.bundles(format)?)?;
    }
    let made = match build.platform.system {
        System::Windows => vec![zip(&root, &name)?, installer(&root, &name)?],
        System::Linux if needs::is_there("dpkg-deb") => vec![tar(&root, &name)?, deb(build, texts)?],
        _ => vec![tar(&root, &name)?],
    };
    for path in made {
        println!("Packaged {}", path.display());
    }
    Ok(())
}

fn tar(root: &Path, name: &str) -> Result<PathBuf> {
    let path = output(&format!("{name}.tar.gz"));
    let mut archive = tar::Builder::new(GzEncoder::new(File::create(&path)?, Compression::default()));
    archive.mode(tar::HeaderMode::Deterministic);
    archive.append_dir_all(name, root)?;
    archive.into_inner()?.finish()?;
    Ok(path)
}

fn zip(root: &Path, name: &str) -> Result<PathBuf> {
    let path = output(&format!("{name}.zip"));
    let mut archive = ZipWriter::new(File::create(&path)?);
    for file in files::list(root)? {
        archive.start_file_from_path(Path::new(name).join(&file), SimpleFileOptions::default())?;
        std::io::copy(&mut File::open(root.join(file))?, &mut archive)?;
    }
    archive.finish()?;
    Ok(path)
}

/// The uninstaller removes just what was installed, so it is given each file and folder by name.
fn removals(root: &Path) -> Result<String> {
    let installed = |path: &Path| {
        let top = Path::new(path.iter().next().unwrap_or_default());
        let folder = match top.extension().and_then(|extension| extension.to_str()) {
            Some("vst3") => "${VST3_FOLDER}",
            Some("clap") => "${CLAP_FOLDER}",
            _ => "$INSTDIR",
        };
        format!("\"{folder}\\{}\"", path.display()).replace('/', "\\")
    };
    let mut script = String::new();
    for file in files::list(root)? {
        script += &format!("!insertmacro REMOVE {}\n", installed(&file));
        // A folder goes once it is empty.
        for folder in file.ancestors().skip(1).filter(|folder| folder.file_name().is_some()) {
            script += &format!("RMDir {}\n", installed(folder));
        }
    }
    Ok(script)
}

fn installer(root: &Path, name: &str) -> Result<PathBuf> {
    let path = output(&format!("{name}-setup.exe"));
    let removals_file = staging("installer")?.join("removals.nsh");
    fs::write(&removals_file, removals(root)?)?;
    let mut makensis = Command::new("makensis");
    makensis.args(["-V2", "-WX", &format!("-DVERSION={VERSION}")]);
    for (symbol, value) in [("FILES", root), ("REMOVALS", &removals_file), ("OUTPUT", &path)] {
        makensis.arg(format!("-D{symbol}={}", value.display()));
    }
    run(makensis.arg(std::path::absolute("xtask/installer.nsi")?))
        .context("the installer needs NSIS on the PATH")?;
    Ok(path)
}

fn deb(build: &Build, texts: Vec<PathBuf>) -> Result<PathBuf> {
    let root = staging("deb")?;
    for format in FORMATS {
        files::copy_into(&root.join("usr/lib").join(format), build.bundles(format)?)?;
    }
    files::copy_into(&root.join("usr/bin"), [build.command()])?;
    files::copy_into(&root.join("usr/share/doc/panoply"), texts)?;

    let architecture = match build.platform.architecture {
        Architecture::X86_64 => "amd64",
        Architecture::Arm64 => "arm64",
    };
    // The binaries may use anything of the C library that they were built with.
    let libc = String::from_utf8(output_of(Command::new("getconf").arg("GNU_LIBC_VERSION"))?)?;
    let control = include_str!("../control")
        .replace("@VERSION@", VERSION)
        .replace("@ARCHITECTURE@", architecture)
        .replace("@LIBC@", libc.trim().trim_start_matches("glibc "));
    fs::create_dir_all(root.join("DEBIAN"))?;
    fs::write(root.join("DEBIAN/control"), control)?;
    // Whatever the builder's umask, every user may read the package's files.
    run(Command::new("chmod").args(["-R", "u=rwX,go=rX"]).arg(&root))?;

    let path = output(&format!("panoply_{VERSION}_{architecture}.deb"));
    output_of(
        Command::new("dpkg-deb").args(["--root-owner-group", "-Zgzip", "--build"]).args([&root, &path]),
    )?;
    Ok(path)
}
