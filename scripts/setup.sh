#!/usr/bin/env bash
# Makes .venv with all that the demos and tests need. "ci" adds CalculiX and gfortran, and "bench" the rival solvers.
# PYTHON=/path/to/python chooses the interpreter.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/system_packages.sh

has_dolfinx() { "$1" -c 'from mpi4py import MPI; import dolfinx' 2>/dev/null; }

suits_wheel() {
    "$1" -c 'import sys; sys.exit(not (3, 12) <= sys.version_info < (3, 15))' 2>/dev/null
}

find_python() {
    local candidate root="${PYENV_ROOT:-$HOME/.pyenv}"
    if [ -n "${PYTHON:-}" ]; then
        has_dolfinx "$PYTHON" || suits_wheel "$PYTHON" || fail "$PYTHON has no DOLFINx, and is not Python 3.12 to 3.14."
        echo "$PYTHON"; return
    fi
    for candidate in python3 python; do
        if has_dolfinx "$candidate"; then echo "$candidate"; return; fi
    done
    for candidate in python3.12 python3.13 python3.14 python3 "$root"/versions/3.1[234]*/bin/python; do
        if suits_wheel "$candidate"; then echo "$candidate"; return; fi
    done
    if command -v uv >/dev/null && { uv python find 3.12 || { uv python install 3.12 >&2 && uv python find 3.12; }; }; then
        return
    fi
    fail "found neither DOLFINx nor Python 3.12 to 3.14 (in PATH, pyenv or uv). Install one, or use docker/."
}

make_venv() {
    local python
    python=$(find_python)
    python=$("$python" -c 'import sys; print(sys.executable)')
    "$python" -c 'import ensurepip' 2>/dev/null || need python3-venv
    rm -rf .venv
    "$python" -m venv .venv
    if has_dolfinx "$python"; then
        echo "setup: using the DOLFINx of $python"
        "$python" scripts/link_dolfinx.py >"$(.venv/bin/python -c 'import site; print(site.getsitepackages()[0])')/dolfinx.pth"
        # The launcher must be that of this DOLFINx's MPI. Through a link it would not find its helper programs.
        if [ -x "$(dirname "$python")/mpiexec" ]; then
            printf '#!/usr/bin/env bash\nexec %q "$@"\n' "$(dirname "$python")/mpiexec" >.venv/bin/mpiexec
            chmod +x .venv/bin/mpiexec
        fi
        "$python" -c 'import importlib.util as u, sys; sys.exit(not u.find_spec("gmsh"))' || .venv/bin/pip install -q gmsh
        .venv/bin/pip install -q -e ".[test,lint,docs]"
    else
        [ "$(uname -sm)" = "Linux x86_64" ] || fail "the DOLFINx wheel needs Linux x86-64. Install DOLFINx 0.11 or use docker/."
        echo "setup: installing DOLFINx and the rest for $python"
        .venv/bin/pip install -q -c scripts/constraints.txt -e ".[dolfinx,test,lint,docs]"
        # These ask for DOLFINx by a name that the wheel does not have.
        .venv/bin/pip install -q -c scripts/constraints.txt --no-deps dolfinx-adjoint fenicsx-compat
    fi
}

# Outside the venv, so that its own Python is not mistaken for an installed DOLFINx.
PATH=$(printf '%s' "$PATH" | tr : '\n' | grep -vxF -e "$PWD/.venv/bin" -e "$(pwd -P)/.venv/bin" | paste -sd:)

stamp=$({ pwd -P; echo "${PYTHON:-}"; cat pyproject.toml scripts/constraints.txt scripts/setup.sh; } | cksum)
if [ "$(cat .venv/stamp 2>/dev/null)" != "$stamp" ] || [ ! -x .venv/bin/python ]; then
    make_venv
    command -v cc >/dev/null || need gcc libc6-dev
    .venv/bin/python -c 'import os, sys, sysconfig as s; sys.exit(not os.path.exists(s.get_path("include") + "/Python.h"))' ||
        need python3-dev
    .venv/bin/python -c 'import gmsh' 2>/dev/null || need $GMSH_LIBRARIES
    .venv/bin/python -c 'import gmsh, sarw_fem; sarw_fem.Problem'
    echo "$stamp" >.venv/stamp
fi

case "${1:-}" in
    ci | bench) command -v ccx >/dev/null || need calculix-ccx ;;&
    ci) command -v gfortran >/dev/null || need gfortran ;;
    bench) /usr/bin/python3 -c "import getfem" 2>/dev/null || need python3-getfem ;;&
    bench) .venv/bin/pip install -q -e ".[bench]" ;;
esac
