#!/usr/bin/env bash
# run-demo.sh [name] [the demo's options], on $RANKS ranks.
set -euo pipefail
cd "$(dirname "$0")/.."

name=${1:-tension}
name=${name%.py}
if [ ! -f "demos/$name.py" ] || [ "$name" = common ]; then
    echo "There is no demo '$name'. The demos are:" $(basename -s .py demos/*.py | grep -vx common) >&2
    exit 2
fi
# The container runs as root; give the results to whoever owns the file that RESULTS_OWNER names.
[ -z "${RESULTS_OWNER:-}" ] || trap 'chown -R --reference="$RESULTS_OWNER" results' EXIT

launcher=()
[ "${RANKS:-1}" = 1 ] || launcher=(mpiexec -n "$RANKS")
"${launcher[@]}" python3 "demos/$name.py" "${@:2}"
