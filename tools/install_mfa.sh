#!/usr/bin/env bash
# Installs the Montreal Forced Aligner 3 and Kaldi's programs in tools/mfa (1.7 GB), where espemg finds them.
# They come from conda-forge, so this needs micromamba, mamba or conda.
set -euo pipefail
prefix=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)/mfa

if [[ ! -x $prefix/bin/mfa ]]; then
    manager=$(command -v micromamba || command -v mamba || command -v conda || true)
    if [[ -z $manager ]]; then
        echo "The Montreal Forced Aligner needs conda, mamba or micromamba. Install one (Miniforge, say) first." >&2
        exit 1
    fi
    echo "Installing the Montreal Forced Aligner in $prefix. This takes a minute or a few." >&2
    # Left to itself, the solver may choose Kaldi's CUDA build, of which MFA makes no use here.
    "$manager" create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
        'montreal-forced-aligner>=3.3.9,<4' 'kaldi=*=cpu*'
fi

# MFA reads audio with librosa, which compiles code when it is first imported. That is done here, and not in a recipe.
unset PYTHONPATH PYTHONHOME PYTHONDONTWRITEBYTECODE
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
if ! version=$(MFA_ROOT_DIR=$scratch "$prefix/bin/mfa" version) || ! "$prefix/bin/python" -sc 'import librosa.core.audio'; then
    echo "The Montreal Forced Aligner in $prefix does not start. Delete that folder, and run this again." >&2
    exit 1
fi
cat <<DONE
MFA $version is installed. To use it, add this to the configuration:

align: {method: mfa}

An espemg that does not run from this checkout also needs mfa_command: '$prefix/bin/mfa' there.
DONE
