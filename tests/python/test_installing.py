"""The package for Debian, and `cargo xtask install` and `uninstall`, each in a folder of the test's own."""

import os
import subprocess

import numpy as np
import pedalboard
from product import NAMES, TARGET, noise


def plays(bundle):
    return pedalboard.VST3Plugin(str(bundle)).process(noise(8, 4000).astype(np.float32), 48000).std() > 1e-3


def test_the_debian_package_installs_plays_and_leaves_nothing(tmp_path):
    package = max((TARGET / "package").glob("*.deb"), key=os.path.getmtime)
    root = tmp_path / "root"
    (root / "var/lib/dpkg").mkdir(parents=True)
    dpkg = ["dpkg", f"--root={root}", f"--log={tmp_path / 'log'}", "--force-depends,not-root,bad-path"]
    subprocess.run([*dpkg, "--install", package], check=True)
    subprocess.run([root / "usr/bin/panoply", "layout", "quad"], check=True)
    for name in NAMES.values():
        assert plays(root / f"usr/lib/vst3/Panoply {name}.vst3")
        assert (root / f"usr/lib/clap/Panoply {name}.clap").is_file()
    subprocess.run([*dpkg, "--remove", "panoply"], check=True)
    assert not (root / "usr").exists()


def test_uninstall_removes_what_install_copied_and_nothing_else(tmp_path):
    homes = {name: os.path.expanduser(f"~/.{name.lower()}") for name in ("CARGO", "RUSTUP")}
    environment = (
        {f"{name}_HOME": path for name, path in homes.items()} | os.environ | {"HOME": str(tmp_path)}
    )
    other = tmp_path / ".vst3" / "Another maker's.vst3"
    other.mkdir(parents=True)
    subprocess.run([TARGET / "release/xtask", "install"], env=environment, check=True)
    assert plays(tmp_path / ".vst3/Panoply Polar.vst3") and len(list(tmp_path.glob(".clap/*.clap"))) == 5
    subprocess.run([TARGET / "release/xtask", "uninstall"], env=environment, check=True)
    assert [*tmp_path.glob(".vst3/*"), *tmp_path.glob(".clap/*")] == [other]
