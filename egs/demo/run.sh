#!/usr/bin/env bash
recipe=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
conf=conf/joint.yaml
# shellcheck source=egs/TEMPLATE/path.sh
. "$recipe/path.sh"
# shellcheck source=egs/TEMPLATE/stages.sh
. "$ESPEMG_ROOT/egs/TEMPLATE/stages.sh"
