"""Wall times of whole commands, with a full and with an empty cache."""

import shutil
from collections.abc import Iterator
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.common import Figure
from benchmarks.speed.versions import RELEASE, RELEASE_CACHE, checkout, release
from benchmarks.speed.worlds import JACKALS

# Long enough for every sensor and controller to have taken a step, and so loaded its code.
_BRIEF_RUN = ("run", "demo", "--set", "duration=0.2", "--out", "run")


def warm() -> Iterator[Figure]:
    checkout().time(*_BRIEF_RUN)  # compiles what the cache lacks
    for job, words, maximum in (
        ("--help", ("--help",), 1),
        ("check demo", ("check", "demo"), 1),
        ("check of the 50 Jackals", ("check", str(JACKALS)), 1),
        ("A warm run of demo's first 0.2 s", _BRIEF_RUN, 3),
    ):
        seconds = median(checkout().time(*words).wall for _ in range(3))
        yield Figure(job, seconds, " s", maximum=maximum)


def cold() -> Iterator[Figure]:
    """This needs idle cores. The release fills its own cache again, which later rows then use."""
    with TemporaryDirectory() as cache:
        ours = checkout().with_cache(cache).time(*_BRIEF_RUN)
    shutil.rmtree(RELEASE_CACHE, ignore_errors=True)
    theirs = release().time(*_BRIEF_RUN)
    detail = f"{ours.wall:.0f} and {theirs.wall:.0f} s; CPU {ours.cpu:.0f} and {theirs.cpu:.0f} s"
    job = f"A first run of demo, with compilation, over that of {RELEASE}"
    yield Figure(job, ours.wall / theirs.wall, "×", detail, maximum=1.5)
