#!/usr/bin/env bash
# Install into empty environments, from a wheel and from a git URL, and run a small study in each.
#   ./run tests/install/try-installs.sh [PYTHON_FOR_THE_WHEEL [PYTHON_FOR_THE_GIT_URL]]
# The git URL gives what is committed. Both take the locked versions of the dependencies.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd -P)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
default_python=$(command -v python)
unset VIRTUAL_ENV PYTHONPATH

uv build --quiet --wheel --out-dir "$scratch/dist" "$root"
uv export --quiet --frozen --no-emit-project --no-hashes --project "$root" -o "$scratch/locked.txt"

try() (
    folder=$scratch/$1
    uv venv --quiet --python "$2" "$folder/environment"
    uv pip install --quiet --compile-bytecode --python "$folder/environment" \
        --constraint "$scratch/locked.txt" "$3"
    cd "$folder"
    PATH=$folder/environment/bin:/usr/bin:/bin
    directpos init "my study"
    cd "my study"
    snakemake all archive --cores all --quiet rules --configfile "$root/tests/workflow/tiny.yaml"
    test -s results/tiny/figures/trajectories.png
    directpos verify results/archive.zip
    echo "installed from $1 on $(python --version): the study ran"
)

try wheel "${1:-$default_python}" "$scratch"/dist/*.whl
try git-url "${2:-$default_python}" "git+file://$root"
