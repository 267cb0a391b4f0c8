import os
import resource
import signal
import socket
import subprocess
import time

import pytest
from product import COMMAND


def eventually(holds, seconds=30):
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def capped(arguments, limits=()):
    """Runs the command with 500 MB of memory at most, unless `limits` says otherwise."""

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        for kind, most in ({resource.RLIMIT_AS: 500 << 20} | dict(limits)).items():
            resource.setrlimit(kind, (most, most))

    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, preexec_fn=limit, timeout=120)


def refusal(*arguments, limits=()):
    """The command's one line of error. It leaves no file behind."""
    before = sorted(os.listdir())
    done = capped(arguments, limits)
    assert done.returncode in (1, 2) and done.stderr.count("\n") == 1 and not done.stdout, done.stderr
    assert sorted(os.listdir()) == before
    return done.stderr


@pytest.fixture
def start():
    """Starts processes that end with the test, the last one first."""
    processes = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True} | options
        processes.append(subprocess.Popen(list(map(str, arguments)), **options))
        return processes[-1]

    yield start
    for process in reversed(processes):
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@pytest.fixture(autouse=True)
def own_links(tmp_path, monkeypatch):
    monkeypatch.setenv("PANOPLY_ROOMS", str(tmp_path))


@pytest.fixture
def jack(start, monkeypatch):
    """A server of the test's own. It waits for slow clients, so no block is lost."""
    name = f"panoply-test-{os.getpid()}"
    monkeypatch.setenv("JACK_DEFAULT_SERVER", name)
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    start(
        *f"jackd -r -S -t 5000 -n {name} -p 512 -d dummy -r 48000 -p 1024".split(), stdout=subprocess.DEVNULL
    )
    subprocess.run(["jack_wait", "-w", "-t", "20"], check=True, capture_output=True)
