#!/usr/bin/env bash
# Builds environments from environment.yml, and runs the demos and a sample of the tests in each, as an ordinary user.
# Usage: conda.sh [VERSION-MPI ...], such as 0.10-mpich. The environments are deleted afterwards.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/system_packages.sh

command -v micromamba >/dev/null || fail "this needs micromamba on the PATH."
[ $# -gt 0 ] || set -- 0.11-mpich 0.10-openmpi 0.9-mpich

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
# Open MPI refuses to run as root.
as_user=()
[ "$(id -u)" != 0 ] || as_user=(setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups)

create() {
    local version=$1 mpi=$2 file="$work/environment.yml"
    sed "s/fenics-dolfinx>=.*/fenics-dolfinx=$version/" environment.yml >"$file"
    printf '  - %s\n' "$mpi" pytest mpmath hypothesis pandas >>"$file"
    [ "$version-$mpi" != 0.11-mpich ] || echo "  - dolfinx_mpc" >>"$file"
    micromamba create --quiet --yes --prefix "$work/env" --file "$file"

    mkdir "$work/clone" "$work/home"
    git ls-files -z --cached --others --exclude-standard | xargs -0 tar -c | tar -x -C "$work/clone"
    micromamba run --prefix "$work/env" python -m pip install --quiet --root-user-action ignore "$work/clone"
    rm -rf "$work/clone/sarw_fem" "$work/clone/build"
    [ "$(id -u)" != 0 ] || chown -R nobody "$work/clone" "$work/home"
}

inside() {
    (cd "$work/clone" && micromamba run --prefix "$work/env" "${as_user[@]}" \
        env HOME="$work/home" XDG_CACHE_HOME="$work/home/cache" TMPDIR="$work/home" "$@")
}

for name in "$@"; do
    echo "conda: DOLFINx ${name%-*} with ${name#*-}"
    create "${name%-*}" "${name#*-}"
    if [ "${name%-*}" = 0.9 ]; then
        inside timeout 600 python tests/on_old_dolfinx.py
    else
        inside python -m pytest --long -q tests/test_demos.py tests/simulation/forms tests/simulation/test_verification.py \
            tests/simulation/meshes/test_meshes.py tests/simulation/results/test_checkpoint.py
        inside mpiexec -n 2 python -m pytest --long -q -p no:cacheprovider -m parallel tests/simulation/forms \
            tests/simulation/test_idle_ranks.py tests/simulation/solver/test_solver.py
    fi
    rm -rf "$work/env" "$work/clone" "$work/home"
done
echo "conda: passed on $*"
