#!/usr/bin/env bash
# Checks the layout of src/owl: bash tools/lint-includes.sh
set -euo pipefail

# A file may include the loose headers, its own folder, and the folders before that.
folders=(numeric weights family design fit rule models mixture inference)
most_loose_files=6

status=0
complain() { echo "$1" >&2; status=1; }

# A path's place in that order: 0 for a loose file, and nothing outside the folders.
rank() {
  local folder=${1%/*} i
  [ "$folder" = src/owl ] && echo 0
  for i in "${!folders[@]}"; do
    [ "$folder" = "src/owl/${folders[i]}" ] && echo $((i + 1))
  done
  true
}

loose=$(find src/owl -maxdepth 1 -type f | wc -l)
[ "$loose" -le "$most_loose_files" ] || complain "src/owl has $loose loose files."

for file in $(find src/owl -name '*.h' -o -name '*.cpp' | sort); do
  own=$(rank "$file")
  [ -n "$own" ] || { complain "$file is in no known folder."; continue; }
  for name in $(sed -n 's/^#include "\(.*\)".*/\1/p' "$file"); do
    other=$(rank "$(realpath -m --relative-to=. "${file%/*}/$name")")
    [ -n "$other" ] && [ "$other" -le "$own" ] || complain "$file may not include $name."
  done
  ! grep -qE '^#include <(R\.h|Rcpp|Rinternals|Rmath|R_ext)' "$file" || complain "$file includes R."
  if [[ $file == *.cpp ]] && ! grep -qxF "#include \"${file#src/}\"" src/unit_*.cpp; then
    complain "$file is in no compilation unit."
  fi
done
exit "$status"
