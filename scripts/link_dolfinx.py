"""Print a .pth file that gives a venv the packages of the Python that runs this.

Unlike --system-site-packages, it also works where that Python is itself a venv, as in the DOLFINx Docker image.
"""

import subprocess
import sys
from pathlib import Path

# The standard library stays out, or pip would hide it from its own builds.
bare = subprocess.check_output([sys.executable, "-IS", "-c", r"import sys; print(*sys.path, sep='\n')"], text=True)
print(*(path for path in sys.path[1:] if path not in bare.splitlines()), sep="\n")

# The mpi4py wheel looks for its MPI library in the running venv, and would otherwise take the system's.
if (library := Path(sys.prefix, "lib", "libmpi.so.12")).exists():
    print(f"import os; os.environ.setdefault('MPI4PY_LIBMPI', {str(library)!r})")
