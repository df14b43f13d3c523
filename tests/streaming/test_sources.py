"""Sources: standard input, Lab Streaming Layer and BrainFlow. Senders count, so a lost sample shows."""

import json
import shutil
import subprocess
import sys
import time
from itertools import islice
from queue import SimpleQueue
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from browser import serving
from helpers import call, espemg

from espemg.live.amplifier import Amplifier
from espemg.streaming.brainflow_source import BoardLink, from_brainflow

SENDER = """
import contextlib, itertools, json, re, subprocess, sys, threading, time, urllib.request, numpy
source = ["--stdin", "float32", "--rate", "600", "--channels", "2"]
if sys.argv[1] == "lsl":
    import pylsl
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    outlet, source = pylsl.StreamOutlet(pylsl.StreamInfo("face", "EMG", 2, 600, "float32", "")), ["--lsl", "face"]
command = [sys.executable, "-m", "espemg", "record", "takes", "--modes", "silent", *source]
server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

def send(started=time.monotonic()):
    for n in itertools.count():
        time.sleep(max(0, started + n / 50 - time.monotonic()))
        chunk = numpy.arange(12 * n, 12 * n + 12, dtype="<f4")[:, None].repeat(2, 1)
        with contextlib.suppress(BrokenPipeError):
            outlet.push_chunk(chunk.tolist()) if sys.argv[1] == "lsl" else server.stdin.write(chunk.tobytes())

threading.Thread(target=send, daemon=True).start()
try:
    address = re.search(r"http\\S+", server.stdout.readline().decode())[0]
    for action in ("start", "stop"):
        time.sleep(1)
        request = urllib.request.Request(address + action, b"", {"Origin": address.rsplit("/", 2)[0]})
        print(json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request))["message"])
finally:
    server.kill()
"""


COMINGS_AND_GOINGS = """
import signal, subprocess, sys, time, numpy, pylsl, pylsl.util
from espemg.streaming.sources import from_lsl
from espemg.live.amplifier import Amplifier
subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
COUNTER = '''
import pylsl, sys, time
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1], "EMG", 1, 600, "float32", ""))
outlet.wait_for_consumers(60)
for n in range(int(sys.argv[2])):
    outlet.push_chunk([[12 * n + k] for k in range(12)]); time.sleep(0.02)
time.sleep(0.5)
'''
senders = []

def send(name, chunks):
    senders.append(subprocess.Popen([sys.executable, "-c", COUNTER, name, str(chunks)]))
    return senders[-1]

def until(condition, deadline=time.monotonic() + 90):
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)

def lost_once(inlet, timeout):
    pylsl.StreamInlet.open_stream = open_stream
    raise pylsl.util.LostError("gone")

try:
    brief = send("brief", 20)
    chunks, _ = from_lsl("brief")
    brief.wait()
    assert numpy.concatenate(list(chunks))[:, 0].tolist() == list(range(240)), "the backlog is lost"
    frozen = send("face", 10_000)
    amplifier = Amplifier(from_lsl("face", 1), lambda: from_lsl("face", 1))
    open_stream, pylsl.StreamInlet.open_stream = pylsl.StreamInlet.open_stream, lost_once
    frozen.send_signal(signal.SIGSTOP)  # it vanishes without closing its connection
    until(lambda: not amplifier.is_live)
    send("face", 10_000)
    until(lambda: amplifier.is_live)
    assert pylsl.StreamInlet.open_stream is open_stream
finally:
    for sender in senders:
        sender.kill()
"""


def isolation(folder):
    isolated = ["unshare", "--net", "--map-root-user"]
    if not all(map(shutil.which, ("unshare", "ip"))) or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("needs `unshare --net` and `ip`, to keep LSL's discovery off the network")
    (folder / "lsl_api.cfg").write_text("[multicast]\nResolveScope = machine\n[lab]\nKnownPeers = {127.0.0.1}\n")
    return isolated


def test_lsl_keeps_a_backlog_and_finds_a_sender_again_however_it_was_lost(tmp_path):
    call([*isolation(tmp_path), sys.executable, "-c", COMINGS_AND_GOINGS], cwd=tmp_path)


def test_brainflows_synthetic_board_gives_its_electrodes_channels():
    chunks, rate = from_brainflow(BoardLink("Synthetic"), 5)
    samples = np.concatenate(list(islice(chunks, 10)))
    chunks.close()
    assert (rate, samples.shape[1], samples.std(axis=0).all()) == (250, 16, True)


def test_a_board_that_falls_silent_is_started_again(tmp_path):
    rows = np.zeros((100, 24))  # as a Cyton's are recorded, with the time in the last column but one
    rows[:, 1:9], rows[:, 22] = np.arange(100)[:, None] + 1000 * np.arange(8), 1e9 + np.arange(100) / 250
    np.savetxt(tmp_path / "a b.csv", rows, "%f", "\t")
    link = BoardLink("cyton", playback=tmp_path / "a b.csv")
    links = SimpleQueue()  # it is started twice, and then waits for good
    for _ in range(2):
        links.put(link)
    amplifier = Amplifier(from_brainflow(links.get(), 1), lambda: from_brainflow(links.get(), 1))
    deadline = time.monotonic() + 30
    while amplifier.latest(1)[1] < 200 and time.monotonic() < deadline:
        time.sleep(0.05)
    np.testing.assert_array_equal(amplifier.latest(1)[0].samples, np.tile(rows[:, 1:9], (2, 1)))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--brainflow", "cyten"], "Did you mean 'cyton'"),
        (["--brainflow", "cyton", "--serial-port", "absent"], "check --serial-port"),
        (["--brainflow", "synthetic", "--channels", "2,17"], "the source has 16"),
        (["--simulate", "--serial-port", "absent"], "go with --brainflow"),
        (["--stdin", "int16", "--channels", "1-6"], "give how many"),
    ],
)
def test_a_wrong_source_is_refused(tmp_path, flags, message):
    assert message in espemg("record", tmp_path / "takes", *flags, fails=True)
    assert not (tmp_path / "takes").exists()


@pytest.mark.parametrize(
    ("flags", "channels"),
    [
        (["--brainflow", "synthetic", "--channels", "1-6"], 6),
        (["--file", "a.adc", "--raw", "int16x7", "--rate", "600", "--channels", "2-4"], 3),
    ],
)
def test_the_flags_that_messages_recommend_pick_the_channels(tmp_path, flags, channels):
    np.random.default_rng(0).integers(-99, 99, (900, 7), "<i2").tofile(tmp_path / "a.adc")
    with serving(tmp_path, "record", "takes", *flags) as address:
        time.sleep(1.2)
        assert len(json.load(build_opener(ProxyHandler({})).open(f"{address}channels"))["traces"]) == channels


@pytest.mark.parametrize("source", ["stdin", "lsl"])
def test_a_take_has_every_sample(tmp_path, source):
    isolated = isolation(tmp_path) if source == "lsl" else []
    assert "Saved" in call([*isolated, sys.executable, "-c", SENDER, source], cwd=tmp_path)
    (take,) = (tmp_path / "takes").rglob("*.npy")
    assert len(samples := np.load(take)) > 300
    assert (np.diff(samples, axis=0) == 1).all()
