"""How many processes can work at once."""

import os


def usable_cores() -> int:
    """Only Linux tells which cores this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
