#!/bin/bash
# lint [FILE...]                  check layout, C, Python and shell, in all files or the given ones
source scripts/common.sh

need_packages build lint

if [[ $# -eq 0 ]]; then
    mapfile -t files < <(git ls-files --cached --others --exclude-standard)
else
    for file; do
        [[ -e $file ]] || { echo "dev: no such file: $file" >&2 && exit 2; }
    done
    mapfile -t files < <(realpath --relative-to=. -- "$@" | xargs -d '\n' -I{} find {} -type f)
fi

c_files=() c_sources=() python_files=() typed_files=() shell_files=()
for file in "${files[@]}"; do
    [[ -f $file ]] || continue
    case $file:$(head -n 1 "$file" | head -c 80 | tr -d '\0') in
    *.c:*) c_files+=("$file") c_sources+=("$file") ;;
    *.h:*) c_files+=("$file") ;;
    *.py:* | *:'#!'*python*)
        python_files+=("$file")
        [[ $file == tests/* ]] || typed_files+=("$file")
        ;;
    *.sh:* | *:'#!'*/sh* | *:'#!'*bash*) shell_files+=("$file") ;;
    esac
done

tidy() {
    configure sanitize
    quietly ninja -C build/sanitize build.ninja || return
    printf '%s\0' "$@" |
        xargs -0 -n 1 -P "$(nproc)" clang-tidy --quiet -p build/sanitize \
            --extra-arg=-Wno-unknown-warning-option --extra-arg=-fno-caret-diagnostics
}

# One run a file, since scripts in different folders may share a name.
typecheck() {
    printf '%s\0' "$@" | xargs -0 -n 1 mypy --no-error-summary
}

failed=()

# check NAME COUNT COMMAND...: runs the command unless it has no files to check.
check() {
    [[ $2 -gt 0 ]] || return 0
    echo "dev: $1, $2 files" >&2
    "${@:3}" || failed+=("$1")
}

# Releases differ in their layout, and both Debian 12 and 13 have this one.
check clang-format ${#c_files[@]} clang-format-19 --dry-run --Werror "${c_files[@]}"
check flake8 ${#python_files[@]} flake8 "${python_files[@]}"
check mypy ${#typed_files[@]} typecheck "${typed_files[@]}"
check shellcheck ${#shell_files[@]} shellcheck --external-sources "${shell_files[@]}"
check clang-tidy ${#c_sources[@]} tidy "${c_sources[@]}"

if [[ ${#failed[@]} -gt 0 ]]; then
    echo "dev: failed: ${failed[*]}" >&2
    exit 1
fi
