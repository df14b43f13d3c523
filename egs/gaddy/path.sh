# shellcheck shell=bash
# Puts espemg on PATH: from the active environment if that has it, otherwise from the checkout's own.
ESPEMG_ROOT=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/../.." && pwd)
export ESPEMG_ROOT
command -v espemg >/dev/null || export PATH="$ESPEMG_ROOT/.venv/bin:$PATH"
