#!/usr/bin/env bash
# Tests the partners that need a newer R than owl does, in an R from conda-forge:
# bash tools/test-current-r.sh
set -euo pipefail

home=$PWD/.build/current-r
if [ ! -x "$home/env/bin/Rscript" ]; then
  micromamba create -q -y -p "$home/env" -c conda-forge 'r-base>=4.4' cxx-compiler make r-dharma \
    r-generics r-rcppeigen r-reformulas r-testthat r-utf8
fi
mkdir -p "$home/owl"
cp -rpu DESCRIPTION NAMESPACE LICENSE R src "$home/owl"
echo 'CXX17FLAGS = -O0' >"$home/Makevars"
run() { env -u R_LIBS R_MAKEVARS_USER="$home/Makevars" micromamba run -p "$home/env" "$@"; }
run R CMD INSTALL --preclean "$home/owl" >"$home/install.log" 2>&1 || { cat "$home/install.log"; exit 1; }
run Rscript -e 'testthat::test_dir("tools/current-r", reporter = "check", package = "owl",
  load_package = "installed")'
