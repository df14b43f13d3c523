#!/usr/bin/env bash
recipe=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
conf=conf/joint.yaml
corpus_flags='
  --split-file FILE  the development and test sentences (testset_largedev.json, in or above the corpus)'
# shellcheck source=egs/TEMPLATE/path.sh
. "$recipe/path.sh"
# shellcheck source=egs/TEMPLATE/stages.sh
. "$ESPEMG_ROOT/egs/TEMPLATE/stages.sh"
