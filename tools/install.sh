#!/usr/bin/env bash
# Usage: tools/install.sh [test] [lint] [moonshine] ...
# Makes .venv in the checkout and installs espemg there, with the named extras. Quick when nothing changed.
# It ends by compiling the numba code, unless ESPEMG_COMPILE is no.
# PYTHON names the interpreter. By default it is 3.11 or 3.13 if there is one: pocketsphinx has wheels for no other.
set -euo pipefail
root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
state="$root $(cksum <"$root/pyproject.toml")"

if command -v flock >/dev/null; then
    exec 9>"$root/.venv.lock"
    flock 9
fi
missing=''
for part in base "$@"; do
    [[ $(cat "$venv/.installed-$part" 2>/dev/null) == "$state" ]] || missing=yes
done
[[ -n $missing ]] || exit 0

python=${PYTHON:-}
for candidate in python3 python3.11 python3.13; do
    if [[ -z $python ]] && "$candidate" -c 'import sys; sys.exit(sys.version_info[1] not in (11, 13))' 2>/dev/null; then
        python=$candidate
    fi
done
if [[ -z $python ]]; then
    python=python3
    echo "Without Python 3.11 or 3.13, pocketsphinx is built from source, which needs a C compiler and Python's headers." >&2
fi
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "espemg needs Python 3.11 or later. Install it, and name it as in PYTHON=python3.11." >&2
    exit 1
fi
echo "Installing espemg in $venv. With PyTorch this takes a few minutes and up to 6 GB." >&2
[[ -x $venv/bin/python && -z ${PYTHON:-} && -f $venv/.installed-base && $(cat "$venv/.installed-base") == "$root "* ]] ||
    "$python" -m venv "$venv"
extras=$(IFS=, && echo "$*")
if ! (cd "$root" && "$venv/bin/python" -m pip install --editable ".${extras:+[$extras]}") >"$venv/install.log" 2>&1; then
    tail -n 20 "$venv/install.log" >&2
    echo "The installation failed; $venv/install.log has all that pip said. Mend the cause and run this again." >&2
    exit 1
fi
PATH="$venv/bin:$PATH" bash "$root/tools/install_parallel_wavegan.sh" >>"$venv/install.log" 2>&1 ||
    echo "The package parallel-wavegan failed to install ($venv/install.log). All but neural vocoders work." >&2
"$venv/bin/python" -m compileall -q "$root/espemg" # pip leaves that out of an editable install
for part in base "$@"; do
    echo "$state" >"$venv/.installed-$part"
done

[[ ${ESPEMG_COMPILE:-} != no ]] || exit 0
exec 9>&- # run.sh calls this script again
echo "Compiling espemg's numba code, by a tiny run of the demo. This takes a minute or two." >&2
bash "$root/tools/compile.sh" >>"$venv/install.log" 2>&1 ||
    echo "That failed ($venv/install.log), so the code is compiled when it is first used." >&2
