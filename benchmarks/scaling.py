"""Two ranks against one, ten times the unknowns, and a million of them against the release."""

from measure import block, chosen, report  # isort: skip

from concurrent.futures import ThreadPoolExecutor

# Two ranks go at the pace of the slower core, so a shared machine needs many turns to give them a quiet one.
TURNS = 10


def cube(cells, **options):
    return block("tetrahedron", cells, 0.3, 1, "iterative", **{"ranks": 2} | options)


def ranks():
    pairs = [(cube(16, ranks=1), cube(16)) for _ in range(TURNS)]
    one, two = (min(results, key=lambda result: result["seconds"]) for results in zip(*pairs))
    assert abs(two["force"] / one["force"] - 1) < 1e-7
    detail = f"{two['seconds']:.1f} against {one['seconds']:.1f} s, {two['unknowns']:,} unknowns"
    # Cores that share their memory slow one another down, even where nothing passes between them.
    with ThreadPoolExecutor(2) as pool:
        at_once = min(max(pool.map(lambda _: cube(16, ranks=1)["seconds"], range(2))) for _ in range(TURNS))
    detail += f"; two separate runs at once gain {2 * one['seconds'] / at_once:.2f}"
    report("Two ranks, speed over one", one["seconds"] / two["seconds"], detail, at_least=1.75)


def size():
    before, large, after = cube(15), cube(33), cube(15)
    small = (before["seconds"] + after["seconds"]) / 2
    detail = f"{large['seconds']:.1f} against {small:.1f} s; {large['krylov']} and {before['krylov']} Krylov iterations"
    report(
        f"Time, {large['unknowns']:,} against {before['unknowns']:,} unknowns",
        large["seconds"] / small,
        detail,
        at_most=12,
    )
    report("Memory of the larger run, over 3.5 GB", large["gigabytes"] / 3.5, f"{large['gigabytes']:.2f} GB", at_most=1)
    old = cube(33, released=True)
    detail = f"{large['seconds']:.0f} against {old['seconds']:.0f} s and {old['gigabytes']:.1f} GB"
    report("The larger run, speed over the release", old["seconds"] / large["seconds"], detail, at_least=2.5)


chosen(ranks, size)
