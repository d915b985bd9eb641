#!/bin/sh
# Usage: make-man.sh PAGE.md NAME SECTION [SUMMARY]
# Prints a page of the manual as a man page. One without a Name section needs the SUMMARY.
set -eu

# Tables become lists, since tbl cannot fit their long cells on a terminal. Links become text.
# shellcheck disable=SC2016 # The program is awk's.
body=$(awk -v name="$2" -v summary="${4:-}" '
    function unlink(text,    link) {
        while (match(text, /\[[^][]*\]\([^()]*\)/)) {
            link = substr(text, RSTART + 1, RLENGTH - 1)
            sub(/\]\(.*/, "", link)
            text = substr(text, 1, RSTART - 1) link substr(text, RSTART + RLENGTH)
        }
        return text
    }
    function row(text,    cells, count, i, entry) {
        gsub(/\\\|/, "\001", text)
        count = split(text, cells, / *\| */)
        if (++rows == 1)
            split(text, heads, / *\| */)
        if (rows <= 2)
            return
        entry = cells[2] "\n: " cells[count - 1]
        for (i = 3; i < count - 1; i++)
            if (cells[i] != "")
                entry = entry " (" heads[i] ": " cells[i] ")"
        gsub(/\001/, "|", entry)
        print entry "\n"
    }
    NR == 1 && summary != "" { print "# NAME\n\n" name " - " summary "\n\n# DESCRIPTION" }
    NR == 1 { next }
    /^```/ { code = !code }
    code { print; next }
    /^\|/ { row(unlink($0)); next }
    { rows = 0 }
    /^## [^`]*$/ { print toupper(substr($0, 2)); next }
    /^##/ { gsub(/`/, ""); print substr($0, 2); next }
    { print unlink($0) }
' "$1")

printf '%s\n' "$body" | "${LOWDOWN:-lowdown}" -s -Tman --out-no-smarty --parse-no-super \
    -M "title=$2" -M "section=$3" -M "source=lwm2md ${VERSION:-}" \
    -M "date=$(date -u -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}" +%F)"
