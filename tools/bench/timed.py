"""Usage: python tools/bench/timed.py COMMAND...

Runs a command, then prints its wall time and the peak memory of all its processes together (Linux).
"""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path


def resident_bytes(process: int) -> int:
    """Of a process and its descendants."""
    with suppress(OSError, StopIteration):
        status = Path(f"/proc/{process}/status").read_text().splitlines()
        own = 1024 * int(next(line for line in status if line.startswith("VmRSS")).split()[1])
        children = (
            pid for path in Path(f"/proc/{process}/task").glob("*/children") for pid in path.read_text().split()
        )
        return own + sum(resident_bytes(int(child)) for child in children)
    return 0


def main() -> int:
    started, peak = time.monotonic(), 0
    process = subprocess.Popen(sys.argv[1:])
    while process.poll() is None:
        peak = max(peak, resident_bytes(process.pid))
        time.sleep(0.1)
    print(f"Wall time {time.monotonic() - started:.1f} s, peak memory {peak / 1e9:.2f} GB", file=sys.stderr)
    return process.returncode


if __name__ == "__main__":
    sys.exit(main())
