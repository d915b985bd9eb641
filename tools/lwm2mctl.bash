# shellcheck shell=bash
# Completion for lwm2mctl. Commands, flags, formats and paths all come from the program itself.

_lwm2mctl() {
    local program=$1 current=$2 previous=$3 command='' word flags=() words

    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $word == --session ]] && flags=(--session)
        [[ -z $command && $word != -* ]] && command=$word
    done
    COMPREPLY=()
    if [[ $previous == --file || $previous == --definition || $command == new-plugin ]]; then
        compopt -o default 2>/dev/null
        return 0
    elif [[ $previous == --format ]]; then
        words=$("$program" decode 2>&1 | sed 's/.*: //')
    elif [[ $current == -* ]]; then
        words=$("$program" ${command:+"$command"} --help | grep -o -- '--[a-z][a-z-]*')
    elif [[ -z $command ]]; then
        words=$("$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z-]*\).*/\1/p')
    elif [[ $command != status && $command != decode && $previous != = &&
        $previous != --server ]]; then
        mapfile -t COMPREPLY < <("$program" "${flags[@]}" complete "$current" 2>/dev/null)
        [[ ${COMPREPLY[0]-} == */ || $command == write ]] && compopt -o nospace 2>/dev/null
        return 0
    fi
    mapfile -t COMPREPLY < <(compgen -W "${words-}" -- "$current")
}

complete -F _lwm2mctl lwm2mctl
