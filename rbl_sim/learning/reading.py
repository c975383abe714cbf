"""Read the settings of a training from a policy kind or a file, and apply overrides."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rbl_sim.config.base import normalize_name
from rbl_sim.config.dotted_keys import general_first, matching_paths, override
from rbl_sim.config.readers.document import Document, document_of, read_document
from rbl_sim.control.policy.spaces import ACTION_SIZES
from rbl_sim.errors import InputError, unknown
from rbl_sim.learning.settings import TrainingSettings

_EXAMPLE_KEYS = "'noise', 'arenas.0.count' or 'arenas.*.radius'"


def read_training(what: str, overrides: Mapping[str, Any]) -> TrainingSettings:
    """Return the settings for a policy kind or a training file.

    The keys of ``overrides`` are dotted, as for a world. A more specific key wins.
    """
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
    defaults = {"arenas": TrainingSettings.model_fields["arenas"].default}
    document.data = document_of(defaults, "train").data | document.data
    for key in general_first(overrides):
        for path in matching_paths(document, key, _EXAMPLE_KEYS):
            override(document, path, overrides[key])
    return document.validate(TrainingSettings, document.data)
