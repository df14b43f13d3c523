"""`espemg record` from standard input and from Lab Streaming Layer. The sender counts, so a lost sample shows."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import call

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


@pytest.mark.parametrize("source", ["stdin", "lsl"])
def test_a_take_has_every_sample(tmp_path, source):
    isolated = ["unshare", "--net", "--map-root-user"] if source == "lsl" else []
    if isolated and (not all(map(shutil.which, ("unshare", "ip"))) or subprocess.run([*isolated, "true"]).returncode):
        pytest.skip("needs `unshare --net` and `ip`, to keep LSL's discovery off the network")
    (tmp_path / "lsl_api.cfg").write_text("[multicast]\nResolveScope = machine\n[lab]\nKnownPeers = {127.0.0.1}\n")
    assert "Saved" in call([*isolated, sys.executable, "-c", SENDER, source], cwd=tmp_path)
    (take,) = (tmp_path / "takes").rglob("*.npy")
    assert len(samples := np.load(take)) > 300
    assert (np.diff(samples, axis=0) == 1).all()
