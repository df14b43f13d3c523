#!/usr/bin/env bash
# Runs the tests; arguments go to pytest. The long tests need ESPEMG_LONG_TESTS=1, and those on real recordings need
# ESPEMG_TEST_DATA (see CONTRIBUTING.md).
set -euo pipefail
cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.."

probe='import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))'
if ! command -v espemg >/dev/null || ! python -c "$probe" brainflow build flask hypothesis librosa piper playwright pysptk pytest sklearn tensorboard transformers xdist; then
    ESPEMG_COMPILE=no bash tools/install.sh test
    export PATH="$PWD/.venv/bin:$PATH"
fi
# The tests start thousands of processes. Under PYTHONDONTWRITEBYTECODE, each would compile the source again.
python -m compileall -q espemg
OMP_NUM_THREADS=1 exec python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder "$@"
