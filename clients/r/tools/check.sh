#!/bin/sh
# Builds and checks the package in the given directory. A note or a warning fails, as an error does.
set -eu
package=$(cd "$(dirname "$0")/.." && pwd)
cd "$1"
R CMD build "$package"
# The check looks for dependency cycles in the repositories, so give it an empty one and it needs no network.
mkdir -p repository/src/contrib
: >repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$PWD/repository'))" >profile.R
R_PROFILE_USER=$PWD/profile.R R CMD check --no-manual rubeola_*.tar.gz || true
tail -n 40 rubeola.Rcheck/tests/testthat.Rout* | sed -n '/test_check/,$p'
grep -qx 'Status: OK' rubeola.Rcheck/00check.log
