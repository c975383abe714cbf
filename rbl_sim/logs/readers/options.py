"""What the user says about a log, where its names do not speak for themselves."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rbl_sim.config.base import normalize_name
from rbl_sim.config.readers.document import read_document
from rbl_sim.errors import InputError, unknown

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_SCALED = re.compile(rf"(.*\S)\s*\*\s*([-+]?{_NUMBER})\s*(?:([-+])\s*({_NUMBER}))?")


@dataclass(frozen=True)
class Source:
    """A column or topic, whose values v are read as ``scale`` v + ``offset``."""

    name: str  # empty: the key is not read
    scale: float | None = None  # None: by the unit in its name
    offset: float = 0.0

    @staticmethod
    def parse(text: str) -> "Source":
        if match := _SCALED.fullmatch(text.strip()[:1000]):
            return Source(match[1], float(match[2]), float((match[3] or "") + (match[4] or "0")))
        return Source(text.strip())


@dataclass(frozen=True)
class Options:
    mapping: dict[str, Source] = field(default_factory=dict)
    only: str | None = None  # the robot to read, in a log of several
    fov: float | None = None  # rad, of scans that come with no angles
    scans: bool | None = True  # whether to read them, and detections; None: if it has no commands

    def check_keys(self, valid: Iterable[str], what: str) -> None:
        for key in self.mapping.keys() - set(valid):
            raise InputError("--map: " + unknown(f"key for {what}", key, valid))


def parse_mapping(entries: Sequence[str]) -> dict[str, Source]:
    """Each entry is ``KEY=SOURCE``, or a YAML file of ``KEY: SOURCE``. Later ones win."""
    mapping: dict[str, Source] = {}
    given: set[str] = set()
    for entry in entries:
        key, equals, source = entry.partition("=")
        if equals:
            if normalize_name(key) in given:
                raise InputError(f"--map: '{normalize_name(key)}' is given twice; keep one")
            given.add(normalize_name(key))
            mapping[normalize_name(key)] = Source.parse(source)
            continue
        if not Path(entry).is_file():
            raise InputError(f"--map: '{entry}' is neither KEY=COLUMN, as in t=stamp, nor a file")
        document = read_document(Path(entry))
        for key, value in document.data.items():
            if isinstance(value, dict | list):
                raise document.error((key,), "must be a column or topic; quote its name")
            mapping[key] = Source.parse("" if value is None else str(value))
    return mapping
