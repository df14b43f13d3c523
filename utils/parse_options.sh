# shellcheck shell=bash
# Kaldi-style options, without eval. Source this file, give each option's variable its default, then call
#   parse_options "name other_name" "$@"
# --other-name X, --other_name X and --other-name=X all set other_name. --config FILE sources shell
# variables first, wherever it stands, so the other options override it. --help calls the function `usage`.
# A name that ends in ! is a switch: --name alone sets it to true. One that ends in + is an array, and may be repeated.

fail() {
    printf '%s: error: %s\n' "${0##*/}" "$1" >&2
    exit 2
}

# Prints the one of the names $2... that shares the most pairs of letters with $1, if it shares enough.
nearest_name() {
    local typed="-${1//_/-}-" name padded pair position shared score best='' best_score=39
    typed=$(tr '[:upper:]' '[:lower:]' <<<"$typed")
    shift
    for name in "$@"; do
        padded="-$name-" shared=0
        for ((position = 0; position < ${#padded} - 1; position++)); do
            pair=${padded:position:2}
            if [[ $typed == *"$pair"* && ${padded:0:position+1} != *"$pair"* ]]; then shared=$((shared + 1)); fi
        done
        score=$((200 * shared / (${#typed} + ${#padded} - 2)))
        if ((score > best_score)); then best=$name best_score=$score; fi
    done
    printf %s "$best"
}

parse_options() {
    local _known=$1 _name _value _index _names=() _values=()
    shift
    while (($#)); do
        case $1 in
            -h | --help)
                usage
                exit 0
                ;;
            --*=*) _name=${1%%=*} _value=${1#*=} ;;
            --*)
                _name=$1 _value=${2-} _index=${1#--}
                if [[ " $_known " == *" ${_index//-/_}! "* && $_value != true && $_value != false ]]; then
                    _value=true
                elif [[ " config ${_known//[+!]/} " != *" ${_index//-/_} "* ]]; then
                    : # unknown, and refused below
                elif (($# < 2)) || [[ $_value == --* ]]; then
                    fail "$1 needs a value. See --help."
                else
                    shift
                fi
                ;;
            -[a-zA-Z]?*) fail "unexpected argument '$1'. Options start with two dashes, as in -$1." ;;
            *) fail "unexpected argument '$1'. Put quotes around a value with spaces, and see --help." ;;
        esac
        shift
        _name=${_name#--}
        if [[ $_name == config ]]; then
            [[ $_value != *.y*ml ]] || fail "--config takes shell variables. For $_value, use --conf."
            [[ -f $_value ]] || fail "--config: no such file: $_value"
            # shellcheck source=/dev/null
            . /dev/stdin <<<"$(LC_ALL=C sed $'1s/^\xef\xbb\xbf//; s/\r$//' <"$_value")"
        elif [[ $_name != *' '* && " ${_known//[+!]/} " == *" ${_name//-/_} "* ]]; then
            _names+=("${_name//-/_}") _values+=("$_value")
        else
            _known=${_known//_/-} _known=${_known//[+!]/}
            read -ra _names <<<"$_known config help"
            _value=$(nearest_name "$_name" "${_names[@]}")
            fail "unknown option --$_name. ${_value:+Did you mean --$_value? }The options are --${_known// /, --} and --config."
        fi
    done
    for ((_index = 0; _index < ${#_names[@]}; _index++)); do
        _name=${_names[_index]}
        if [[ " $_known " == *" $_name+ "* ]]; then
            local -n _list=$_name
            _list+=("${_values[_index]}")
        else
            printf -v "$_name" %s "${_values[_index]}"
        fi
    done
}
