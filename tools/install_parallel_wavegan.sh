#!/usr/bin/env bash
# Installs the package parallel-wavegan where espemg is: in the active environment, or else in the checkout's own.
# tools/install.sh calls this. Run it yourself after a plain `pip install`.
set -euo pipefail
root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
if ! command -v espemg >/dev/null; then
    bash "$root/tools/install.sh"
    export PATH="$root/.venv/bin:$PATH"
fi
python=$(dirname -- "$(command -v espemg)")/python

# Its setup.py imports pip, so it cannot be built in isolation, and the environment's own tools must be recent.
if ! "$python" -c 'import importlib.util as u, sys; sys.exit(not u.find_spec("parallel_wavegan"))'; then
    "$python" -m pip install --quiet --upgrade setuptools wheel
    "$python" -m pip install --quiet --no-build-isolation parallel-wavegan==0.6.1
fi
echo "parallel-wavegan is installed."
