"""Usage: python tools/bench/timed.py COMMAND...

Runs a command, then prints its wall time and the peak memory of all its processes together (Linux).
"""

import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path


def resident_bytes(process: int) -> int:
    """Of a process and its descendants."""
    with suppress(OSError, StopIteration):
        status = Path(f"/proc/{process}/status").read_text().splitlines()
        resident = 1024 * int(next(line for line in status if line.startswith("VmRSS")).split()[1])
        children = (
            pid for path in Path(f"/proc/{process}/task").glob("*/children") for pid in path.read_text().split()
        )
        return resident + sum(resident_bytes(int(child)) for child in children)
    return 0


def timed(command: Sequence[object], quiet: bool = True) -> tuple[float, float]:
    """Seconds and gigabytes. A command that fails ends the benchmark."""
    started, peak = time.monotonic(), 0
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL if quiet else None)
    while process.poll() is None:
        peak = max(peak, resident_bytes(process.pid))
        time.sleep(min(0.1, 0.002 + (time.monotonic() - started) / 100))
    if process.returncode:
        sys.exit(process.returncode)
    return time.monotonic() - started, peak / 1e9


if __name__ == "__main__":
    print("Wall time {:.1f} s, peak memory {:.2f} GB".format(*timed(sys.argv[1:], quiet=False)), file=sys.stderr)
