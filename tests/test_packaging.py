"""What the Dockerfile does, outside a container: copy its files, install them, and run its entry point."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ENVIRONMENT, ROOT, run


@pytest.mark.slow
def test_the_installed_package_runs_a_specimen_outside_the_checkout(tmp_path):
    image, site = tmp_path / "image", tmp_path / "site"
    for line in re.findall(r"^COPY (.*)", (ROOT / "docker" / "Dockerfile").read_text(), re.MULTILINE):
        *sources, target = line.split()
        (image / target).mkdir(parents=True, exist_ok=True)
        for source in (ROOT / name for name in sources):
            if source.is_dir():
                shutil.copytree(source, image / target, dirs_exist_ok=True)
            else:
                shutil.copy(source, image / target)
    run("-m", "pip", "install", "-q", "--no-deps", "--target", site, ".", cwd=image)
    shutil.rmtree(image / "sarw_fem")

    environment = ENVIRONMENT | {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")])),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "RANKS": "2",
    }

    def output(*line):
        return subprocess.check_output(line, cwd=image, env=environment, text=True, timeout=600)

    assert str(site) in output("python3", "-c", "import sarw_fem; print(sarw_fem.__file__)")
    assert output(site / "bin" / "sarw-fem", "--version").startswith("sarw-fem ")
    assert "Largest error" in output("bash", "docker/run-demo.sh", "tension", "--steps", "2")
    assert (image / "results" / "tension" / "comparison.png").exists()
