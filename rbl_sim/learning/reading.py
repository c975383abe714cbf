"""A training's settings, from a kind or a file, and overrides."""

import copy
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rbl_sim.config.base import KeyPath, normalize_name
from rbl_sim.config.readers.document import Document, document_of, read_document
from rbl_sim.control.policy.spaces import ACTION_SIZES
from rbl_sim.errors import InputError, unknown
from rbl_sim.learning.settings import TrainingSettings


def read_training(what: str, overrides: Mapping[str, Any]) -> TrainingSettings:
    """The overrides' keys are dotted, as a world's are, and apply general before specific."""
    if normalize_name(what) in ACTION_SIZES:
        document = Document("train", {"kind": what})
    elif Path(what).is_dir() or Path(what).suffix == ".npz":
        raise InputError(
            f"{what} is not a training file; to resume: rbl-sim train DIR/training.yaml --out DIR"
        )
    elif Path(what).suffix or Path(what).is_file():
        document = read_document(Path(what))
    else:
        raise InputError(f"{unknown('policy', what, ACTION_SIZES)}, or a training file")
    if "fleet" in document.data:
        raise InputError(f"{what} is a world; a training file lists 'arenas'")
    usual = {"arenas": TrainingSettings.model_fields["arenas"].default}
    document.data = document_of(usual, "train").data | document.data
    for key in sorted(overrides, key=lambda key: (key.count("."), -key.count("*"))):
        places = list(_places(document.data, normalize_name(key).split("."), ()))
        if not places:
            raise InputError(
                f"{document.name}: the key '{key}' matches nothing. Keys look like 'noise', "
                "'arenas.0.count' or 'arenas.*.radius'; lists count from 0"
            )
        for block, path in places:
            block[path[-1]] = copy.deepcopy(overrides[key])
            document.overridden.add(path)
    return document.validate(TrainingSettings, document.data)


def _places(block: Any, parts: list[str], path: KeyPath) -> Iterator[tuple[Any, KeyPath]]:
    """Each place that a dotted key names, and the block that holds it. The last key may be new."""
    first, *rest = parts
    steps: list[Any] = []
    if isinstance(block, list):
        steps = [index for index in range(len(block)) if first in ("*", str(index))]
    elif isinstance(block, dict) and (first in block or not rest):
        steps = [first]
    for step in steps:
        yield from _places(block[step], rest, (*path, step)) if rest else [(block, (*path, step))]
