import os
import re
from typing import Iterator

from harness.figures import Figure
from harness.program import ENVIRONMENT, Run, run, scratch

TITLE = "View factors"
NOTES = """
A sphere inside another, off centre, both meshed with triangles (`inputs/radiant-spheres.toml`), on
2 ranks. The inner one shades the outer. The time covers finding the radiating sides, the search
for leaks, the view factors, writing them to the cache, and enforcing their row sums. The memory is
the peak of the whole run, summed over the ranks.
"""


def view_factors(around: int) -> tuple[Run, int, float, float]:
    """The run, its facets, the seconds for their view factors, and the worst row's error."""
    result = run("radiant-spheres", "mesh.order=1", "output.fields=false",
                 f"mesh.parameters={{around={around},offset=0.05}}", ranks=2)
    found = re.search(r"of (\d+) facets .* in (\S+) s, .* at most (\S+)", result.output)
    if found is None:
        raise RuntimeError(f"no line on view factors in:\n{result.output}")
    return result, int(found[1]), float(found[2]), float(found[3])


def measure(quick: bool) -> Iterator[Figure]:
    for around, limit in [(36, None)] + [(116, 120.0)] * (not quick):
        ENVIRONMENT["BACKHEAT_CACHE"] = str(scratch())
        before = sum(os.times()[2:4])
        result, facets, seconds, error = view_factors(around)
        name = f"{facets:,} facets"
        yield Figure(f"{name}: time", [seconds], "s", at_most=limit)
        used = sum(os.times()[2:4]) - before
        yield Figure(f"{name}: processor time of the whole run", [used], "s")
        yield Figure(f"{name}: memory", [result.summary["counts"]["peak_bytes"] / 1e6], "MB")
        yield Figure(f"{name}: largest correction to a row sum", [100 * error], "%")
        yield Figure(f"{name}: time from the cache", [view_factors(around)[2]], "s")
