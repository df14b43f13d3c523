#!/usr/bin/env bash
# espemg's local launcher, with `python -m espemg` in each job's command replaced by warm.py.
words=()
while (($#)); do
    if [[ ${2:-} == -m ]]; then
        python=$1
        words+=("$1" -S "${BASH_SOURCE[0]%/*}/warm.py")
        shift 3
    else
        words+=("$1")
        shift
    fi
done
exec "$python" -S "${BASH_SOURCE[0]%/*}/warm.py" launch "${words[@]}"
