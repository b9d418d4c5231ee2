"""Two ranks against one, and ten times the unknowns. With --strains: where the iterative solver stops working."""

from measure import finish, report  # isort: skip

import json
import subprocess
import sys
from pathlib import Path

from helpers import ENVIRONMENT, command


def run(*arguments, ranks=2):
    line = command(Path(__file__).with_name("block.py"), *arguments, ranks=ranks)
    done = subprocess.run(line, env=ENVIRONMENT, capture_output=True, text=True)
    if done.returncode:
        return {"failed": done.stderr.strip().splitlines()[-1], "message": done.stderr.splitlines()[0]}
    result = json.loads(done.stdout) | {"message": done.stderr.strip()}
    print(f"{arguments} on {ranks}: {result}", file=sys.stderr)
    return result


def size_and_ranks():
    pairs = [(run(16, 0.3, ranks=1), run(16, 0.3)) for _ in range(3)]
    one, two = (min(results, key=lambda result: result["seconds"]) for results in zip(*pairs))
    assert abs(two["force"] / one["force"] - 1) < 1e-7
    detail = f"{two['seconds']:.1f} against {one['seconds']:.1f} s, {two['unknowns']:,} unknowns"
    report("Two ranks, speed over one", one["seconds"] / two["seconds"], detail, at_least=1.6)

    before, large, after = run(15, 0.3), run(33, 0.3), run(15, 0.3)
    small = before | {"seconds": (before["seconds"] + after["seconds"]) / 2}
    sizes = f"{large['unknowns']:,} against {small['unknowns']:,} unknowns"
    for what, key, unit, bound in (("Time", "seconds", "s", 15), ("Memory", "gigabytes", "GB", 11)):
        report(
            f"{what}, {sizes}",
            large[key] / small[key],
            f"{large[key]:.3g} against {small[key]:.3g} {unit}",
            at_most=bound,
        )
    report("Memory of the larger run, over 12 GB", large["gigabytes"] / 12, f"{large['gigabytes']:.1f} GB", at_most=1)
    print("\n| Unknowns | Newton iterations | Krylov iterations |")
    for result in (run(6, 0.3, "iterative"), run(10, 0.3, "iterative"), small, large):
        print(f"| {result['unknowns']:,} | {result['newton']} | {result['krylov']} |")


def strains():
    print("| Law | Strain | Krylov iterations | Message |")
    for law in ("sarw", "cloizeaux"):
        for strain in (-0.5, -0.4, -0.3, 0.3, 1, 2, 3):
            result = run(8, strain, "iterative", law)
            count = result.get("failed") or result["krylov"]
            print(f"| {law} | {strain:+.0%} | {count} | {result['message']} |", flush=True)


run(2, 0.3, "iterative")  # Compile.
strains() if "--strains" in sys.argv else size_and_ranks()
finish()
