//! `cargo xtask install` and `uninstall`.

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::bundle::{self, Build, FORMATS};
use crate::files;
use crate::platform::{Platform, System};

/// Where plugins of one format go. The first that can be written is taken.
fn plugin_folders(system: System, format: &str) -> Result<Vec<PathBuf>> {
    let home = || std::env::home_dir().context("there is no home folder");
    let named =
        |name: &str| std::env::var_os(name).map(PathBuf::from).with_context(|| format!("{name} is not set"));
    let capitals = format.to_uppercase();
    Ok(match system {
        System::Windows => vec![
            named("CommonProgramFiles")?.join(&capitals),
            named("LOCALAPPDATA")?.join("Programs/Common").join(&capitals),
        ],
        System::MacOs => vec![home()?.join("Library/Audio/Plug-Ins").join(capitals)],
        System::Linux => vec![home()?.join(format!(".{format}"))],
    })
}

pub fn install(build: &Build) -> Result<()> {
    for format in FORMATS {
        let folders = plugin_folders(build.platform.system, format)?;
        let bundles = build.bundles(format)?;
        match (files::copy_into(&folders[0], bundles.clone()), folders.get(1)) {
            (Err(cause), Some(own_folder)) => {
                files::copy_into(own_folder, bundles).context("close any DAW that has the plugins loaded")?;
                println!("{cause:#}. Close your DAW, and run this as an administrator.");
                println!("Installed in {} instead, where Ardour does not look.", own_folder.display());
            }
            (copied, own_folder) => {
                copied?;
                println!("Installed in {}", folders[0].display());
                // A host would find an older copy there first.
                remove_from(own_folder.cloned().as_slice(), format)?;
            }
        }
    }
    println!("Rescan the plugins in your DAW. The command is {}", build.command().display());
    Ok(())
}

/// Says how many bundles there were.
fn remove_from(folders: &[PathBuf], format: &str) -> Result<usize> {
    let mut count = 0;
    for folder in folders {
        for name in bundle::names(format)? {
            let path = folder.join(name);
            if files::remove(&path)? {
                println!("Removed {}", path.display());
                count += 1;
            }
        }
    }
    Ok(count)
}

pub fn uninstall() -> Result<()> {
    let system = Platform::host()?.system;
    let mut count = 0;
    for format in FORMATS {
        count += remove_from(&plugin_folders(system, format)?, format)?;
    }
    if count == 0 {
        println!("No Panoply plugin is installed where `cargo xtask install` puts them.");
    }
    Ok(())
}
