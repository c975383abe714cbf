"""Convert users' names into valid names for ROS topics, tf frames and files."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import count

_MAX_LENGTH = 60
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # no file's name on Windows


def safe_names(names: Sequence[str]) -> list[str]:
    """Return names of ASCII letters, digits and single inner underscores, a letter first.

    The names differ even if case is ignored. A name that is already valid is kept where possible.
    """
    safe = [_sanitize(name) for name in names]
    owners: dict[str, int] = {}
    for index in sorted(range(len(names)), key=lambda index: safe[index] != names[index]):
        owners.setdefault(safe[index].lower(), index)
    for index, name in enumerate(safe):
        if owners[name.lower()] != index:
            numbered = (f"{name}_{number}" for number in count(2))
            safe[index] = next(one for one in numbered if one.lower() not in owners)
            owners[safe[index].lower()] = index
    return safe


def _sanitize(name: str) -> str:
    letters = (one for one in unicodedata.normalize("NFKD", name) if not unicodedata.combining(one))
    words = "_".join(re.findall("[A-Za-z0-9]+", "".join(letters)))
    if not words[:1].isalpha() or _DEVICE.fullmatch(words):
        words = f"robot_{words}"
    return words[:_MAX_LENGTH].rstrip("_")
