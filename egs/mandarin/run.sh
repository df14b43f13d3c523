#!/usr/bin/env bash
recipe=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
conf=conf/ssrnet_pwg.yaml
default_tag=ssrnet_small
corpus_flags='
  --rate HZ          of EMG files that state none (2000)
  --silent-takes N   of each sentence, where EMG is simulated (2)
  --sentences N      where speech is simulated too (200)'
# shellcheck source=egs/TEMPLATE/path.sh
. "$recipe/path.sh"
# shellcheck source=egs/TEMPLATE/stages.sh
. "$ESPEMG_ROOT/egs/TEMPLATE/stages.sh"
