# shellcheck shell=bash
# Kaldi-style options, without eval. Source this file, give each option's variable its default, then call
#   parse_options "name other_name" "$@"
# --other-name X, --other_name X and --other-name=X all set other_name. --config FILE sources shell
# variables first, wherever it stands, so the other options override it. --help calls the function `usage`.

fail() {
    printf '%s: error: %s\n' "${0##*/}" "$1" >&2
    exit 2
}

parse_options() {
    local _known=$1 _name _value _index _names=() _values=()
    shift
    while (($#)); do
        case $1 in
            -h | --help) usage && exit 0 ;;
            --*=*) _name=${1%%=*} _value=${1#*=} ;;
            --*)
                _name=$1 _value=${2-}
                if (($# < 2)) || [[ $_value == --* ]]; then fail "$1 needs a value. See --help."; fi
                shift
                ;;
            *) fail "unexpected argument '$1'. Put quotes around a value with spaces, and see --help." ;;
        esac
        shift
        _name=${_name#--}
        if [[ $_name == config ]]; then
            [[ $_value != *.y*ml ]] || fail "--config takes shell variables. For $_value, use --conf."
            [[ -f $_value ]] || fail "--config: no such file: $_value"
            # shellcheck source=/dev/null
            . /dev/stdin <<<"$(LC_ALL=C sed $'1s/^\xef\xbb\xbf//; s/\r$//' <"$_value")"
        elif [[ $_name != *' '* && " $_known " == *" ${_name//-/_} "* ]]; then
            _names+=("${_name//-/_}") _values+=("$_value")
        else
            _known=${_known//_/-}
            fail "unknown option --$_name. The options are --${_known// /, --} and --config."
        fi
    done
    for ((_index = 0; _index < ${#_names[@]}; _index++)); do
        printf -v "${_names[_index]}" %s "${_values[_index]}"
    done
}
