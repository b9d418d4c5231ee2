"""The jobs that users run all day, against the second release. Usage: everyday.py [row ...]."""

from measure import SECOND_RELEASE, chosen, in_a_process, report  # isort: skip

import numpy as np
import seals


def runs(*arguments):
    """Today's (seconds, result), and the release's."""
    return [in_a_process("everyday_jobs.py", *arguments, commit=each)["best"] for each in (None, SECOND_RELEASE)]


def compare(what, job, at_least, tolerance, is_an_error=False, rounds=1):
    """The results must agree within the tolerance. A fit's error may also be smaller."""
    (ours, result), (released, expected) = map(min, zip(*(runs(job) for _ in range(rounds))))
    change = result / expected - 1
    assert (change if is_an_error else abs(change)) <= tolerance, (result, expected)
    report(what, released / ours, f"{ours:.3g} against {released:.3g} s", at_least=at_least)


def small_model():
    compare("A small 2D model, built and solved again", "small_model", 3, 0.005, rounds=4)


def friction():
    seeds = seals.with_friction(3 * len(seals.KINDS))
    both_finish = filter(all, (runs("contact", str(seed)) for seed in seeds))
    ratios = [released / ours for (ours, _), (released, _) in both_finish]
    detail = f"{len(ratios)} jobs, from {min(ratios):.2g} to {max(ratios):.2g}"
    report("Contact with friction, the median", np.median(ratios), detail, at_least=3)


def ball():
    compare("The ball demo", "ball", 4, 0.02)


def sheet():
    compare("A plane-strain sheet of 20,000 unknowns", "sheet", 1.5, 0.005, rounds=3)


def master_curve():
    compare("Ten branches fitted to a master curve", "master_curve", 8, 0.02, is_an_error=True)


def all_laws():
    compare("Every law fitted with a memory", "all_laws", 4, 0.02, is_an_error=True)


chosen(small_model, friction, ball, sheet, master_curve, all_laws)
