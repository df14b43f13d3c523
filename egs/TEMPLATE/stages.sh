# shellcheck shell=bash
# The staged script of every recipe. A run.sh sets $recipe and $conf, sources path.sh, then sources this.
# It may set $corpus_flags to lines of "--name VALUE  meaning": these reach prepare() in local/prepare.py as keywords.
# With chooses_system=true, a run without --conf compares the systems that suit the data, starting from $conf.
# $default_tag names the experiment of a run without --conf, where that is not the name of $conf.
set -euo pipefail
: "${recipe:?}" "${conf:?}" "${ESPEMG_ROOT:?}"

usage() {
    cat <<USAGE
Usage: $0 [options]

  --stage N          first stage to run (0)
  --stop-stage N     last stage to run (6)
  --corpus PATH      the corpus, as the README.md of this recipe describes it
  --conf FILE        the system ($default_system)
  --sessions "A B"   only these sessions (all)
  --tag NAME         the experiment's folder below exp/ (the name of --conf)
  --work-dir DIR     where data/, dump/ and exp/ go (the recipe's folder)
  --nj N             parallel jobs (the number of cores, up to 8)
  --ngpu N           GPUs that train each network, on each node (0)
  --nodes N          nodes that train each network, under Slurm (1)
  --cmd CMD          the job launcher (from cmd.sh)
  --override K=V     change a key of --conf, as in model.trainer.epochs=30; may be repeated
  --force            redo the stages from --stage, even where nothing has changed
  --config FILE      a shell file that sets any of the above, as in stop_stage=3
${corpus_flags:+
Reading the corpus:$corpus_flags
}
Stages:
  0  data preparation
  1  features
  2  alignment
  3  training
  4  prediction
  5  waveforms
  6  scoring

Systems:
USAGE
    local file
    for file in "$recipe"/conf/*.yaml; do
        sed -n 's/^description: *//p' "$file" | while IFS= read -r line; do
            printf '  %-27s %s\n' "conf/${file##*/}" "$line"
        done
    done
}

default_conf=$conf default_system=$conf conf=''
[[ ${chooses_system:-} != true ]] || default_system='the best on development data, in exp/'$(basename "$default_conf" .yaml)
stage=0 stop_stage=6 corpus='' sessions='' tag='' work_dir='' nj='' ngpu=0 nodes=1 cmd='' force=false
override=()
corpus_options=$(sed -n 's/^ *--\([a-z-]*\).*/\1/p' <<<"${corpus_flags:-}" | tr '\n-' ' _')
for name in $corpus_options; do printf -v "$name" %s ''; done
# shellcheck source=egs/TEMPLATE/cmd.sh
. "$recipe/cmd.sh"
# shellcheck source=utils/parse_options.sh
. "$ESPEMG_ROOT/utils/parse_options.sh"
parse_options "stage stop_stage corpus conf sessions tag work_dir nj ngpu nodes cmd force! override+${corpus_options:+ ${corpus_options% }}" "$@"
[[ $force == true || $force == false ]] || fail "--force takes no value but true or false, not '$force'."
passed=("--force=$force")
if [[ -z $conf ]]; then
    conf=$recipe/$default_conf
    tag=${tag:-${default_tag:-}}
    passed+=("--choose=${chooses_system:-false}")
fi
for value in ${override[@]+"${override[@]}"}; do passed+=("--override=$value"); done
for name in $corpus_options; do
    value=${!name}
    [[ $name != *_file || -z $value || $value == /* ]] || value=$PWD/$value  # jobs run in the recipe's folder
    [[ -z $value ]] || passed+=("--option=$name=$value")
done
for number in "stage=$stage" "stop-stage=$stop_stage" "nj=${nj:-1}" "ngpu=$ngpu" "nodes=$nodes"; do
    [[ ${number#*=} =~ ^[0-9]+$ ]] || fail "--${number%%=*} takes a whole number, not '${number#*=}'."
done

# The checkout's own environment is made on first use, and brought up to date when its requirements change.
program=$(command -v espemg || true)
if [[ -f $ESPEMG_ROOT/tools/install.sh && (-z $program || $program == "$ESPEMG_ROOT/.venv/bin/espemg") ]]; then
    bash "$ESPEMG_ROOT/tools/install.sh"
elif [[ -z $program ]]; then
    fail "espemg is not on PATH. Activate its environment, or correct $recipe/path.sh."
fi

typed=$(printf '%q ' "$0" "$@")
exec espemg run --recipe="$recipe" --conf="$conf" --stage="$stage" --stop-stage="$stop_stage" \
    --corpus="$corpus" --sessions="$sessions" --tag="$tag" --work-dir="$work_dir" \
    --nj="$nj" --ngpu="$ngpu" --nodes="$nodes" --cmd="$cmd" --command="${typed% }" "${passed[@]}"
