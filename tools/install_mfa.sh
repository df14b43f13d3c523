#!/usr/bin/env bash
# Installs the Montreal Forced Aligner 3 in tools/mfa. It needs Kaldi's binaries, which only conda-forge has.
set -euo pipefail
prefix=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)/mfa

manager=$(command -v mamba || command -v micromamba || command -v conda || true)
if [[ -z $manager ]]; then
    echo "The Montreal Forced Aligner needs conda, mamba or micromamba. Install one (Miniforge, say) first." >&2
    exit 1
fi
[[ -x $prefix/bin/mfa ]] || "$manager" create --yes --prefix "$prefix" --channel conda-forge 'montreal-forced-aligner>=3,<4'
"$manager" run --prefix "$prefix" mfa version
cat <<DONE
Add this to the configuration:

align:
  method: mfa
  mfa_command: ['$manager', run, --prefix, '$prefix', mfa]
DONE
