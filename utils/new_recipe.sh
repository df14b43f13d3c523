#!/usr/bin/env bash
# Usage: utils/new_recipe.sh NAME
# Makes egs/NAME from the template. A NAME with a slash is a path, and the recipe is made there.
set -euo pipefail
root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
if (($# != 1)) || [[ $1 == -* || -z $1 ]]; then
    echo "Usage: $0 NAME    Makes the recipe egs/NAME from the template." >&2
    [[ ${1:-} == -h || ${1:-} == --help ]] && exit 0 || exit 2
fi
if ! command -v espemg >/dev/null; then
    bash "$root/tools/install.sh"
    export PATH="$root/.venv/bin:$PATH"
fi
[[ $1 == */* ]] && target=$1 || target=$root/egs/$1
exec espemg new-recipe -- "$target"
