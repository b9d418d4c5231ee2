"""The free memory, within either version of control groups."""

import pytest

from sarw_fem.simulation.solver.linear.sizes import free_in_cgroups

V1 = {
    "proc/self/cgroup": "5:cpu:/other\n4:cpuacct,memory:/slurm/job\n0::/\n",
    "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "9223372036854771712\n",
    "sys/fs/cgroup/memory/slurm/job/memory.stat": "rss 5\ntotal_rss 5\n",
    "sys/fs/cgroup/memory/slurm/memory.limit_in_bytes": "1000\n",
    "sys/fs/cgroup/memory/slurm/memory.stat": "rss 0\ntotal_cache 500\ntotal_rss_huge 0\ntotal_rss 300\n",
}
V1_CONTAINER = {
    "proc/self/cgroup": "4:memory:/docker/0123\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "800\n",
    "sys/fs/cgroup/memory/memory.stat": "total_rss 100\n",
}
V2 = {
    "proc/self/cgroup": "0::/batch/job\n",
    "sys/fs/cgroup/batch/job/memory.max": "max\n",
    "sys/fs/cgroup/batch/memory.max": "900\n",
    "sys/fs/cgroup/batch/memory.stat": "anon 200\nfile 600\n",
}


@pytest.mark.parametrize(("files", "free"), [(V1, 700), (V1_CONTAINER, 700), (V2, 700), ({}, float("inf"))])
def test_control_groups(tmp_path, files, free):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_in_cgroups(tmp_path) == free
