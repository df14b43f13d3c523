#!/usr/bin/env bash
# Compiles espemg's numba code ahead of its first use, by a tiny run of the demo.
set -euo pipefail
root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export PATH="$root/.venv/bin:$PATH"
espemg simulate "$scratch/corpus" --sentences 10 --sessions 1
"$root/egs/demo/run.sh" --corpus "$scratch/corpus" --work-dir "$scratch/work" --nj 1 \
    --override model.trainer.epochs=1 --override synthesiser.trainer.epochs=1 --override score.judge=none
