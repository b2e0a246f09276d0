#!/usr/bin/env bash
# Checks the C++ for its layout, and with clang-format and clang-tidy: bash tools/lint-cpp.sh
set -euo pipefail

sources() { find src -name "$1" ! -name 'RcppExports.*' | sort; }
include() { Rscript -e "cat(system.file('include', package = '$1'))"; }

bash tools/lint-includes.sh

{ sources '*.cpp'; sources '*.h'; } | xargs clang-format --dry-run --Werror

# The core's files are checked one by one, not in their units, so each must include what it uses.
{ sources '*.cpp' | grep -v '^src/unit_'; echo src/unit_bindings.cpp; } |
  xargs -P 2 -I {} clang-tidy --quiet {} -- -std=c++17 -Wall -Wextra -DNDEBUG \
    -DRCPP_NO_MODULES -DRCPP_NO_RTTI -DRCPP_NO_SUGAR \
    -isystem "$(Rscript -e 'cat(R.home("include"))')" \
    -isystem "$(include Rcpp)" -isystem "$(include RcppEigen)"
