"""Dotted keys, such as ``fleet.*.sensors.0.latency``, which address values in plain data.

Each part of a key is a block's key, a list index, or ``*`` for all items of a list.
"""

import copy
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from rbl_sim.config.base import KeyPath, normalize_name
from rbl_sim.config.readers.document import Document
from rbl_sim.config.renamed_keys import RELEASED_SPELLINGS, other_spelling
from rbl_sim.errors import InputError

# Returns whether a value at this path implies a block, as a short form or None can.
ImpliedBlock = Callable[[Any, KeyPath], bool]


def split_key(key: str) -> list[str]:
    return str(normalize_name(str(key))).split(".")


def canonical_key(key: str) -> str:
    """Return one form for all spellings of a dotted key."""
    return ".".join(RELEASED_SPELLINGS.get(part, part) for part in split_key(key))


def general_first(keys: Iterable[str], selectors: Collection[str] = ()) -> list[str]:
    """Sort keys so that a more specific one comes later, and so wins.

    Among keys of equal length, ``selectors`` come first: they decide which other keys are valid.
    """

    def specificity(key: str) -> tuple[int, bool, int]:
        parts = split_key(key)
        return len(parts), parts[-1] not in selectors, -parts.count("*")

    return sorted(keys, key=specificity)


def matching_paths(
    document: Document, key: str, examples: str, is_block: ImpliedBlock = lambda value, path: False
) -> list[KeyPath]:
    """Return every path that a key names. List items must exist, but a block's key may be new.

    Raises:
        InputError: The key matches nothing. The message shows ``examples`` of valid keys.
    """

    def walk(node: Any, parts: list[str], path: KeyPath) -> Iterator[KeyPath]:
        if not parts:
            yield path
            return
        first, *rest = parts
        if isinstance(node, list):
            for index, item in enumerate(node):
                if first in ("*", str(index)):
                    yield from walk(item, rest, (*path, index))
        elif first.replace("-", "_").isidentifier():
            if isinstance(node, dict):
                yield from walk(node.get(first), rest, (*path, first))
            elif is_block(node, path):
                yield from walk(None, rest, (*path, first))

    if paths := list(walk(document.data, split_key(key), ())):
        return paths
    raise InputError(
        f"{document.name}: the key '{key}' matches nothing. Keys look like {examples}; "
        "lists count from 0"
    )


def parent_block(document: Document, path: KeyPath) -> Any:
    """Return the block or list that holds ``path``, and create any implied block above it."""
    block = document.data
    for key in path[:-1]:
        if isinstance(block, dict) and not isinstance(block.get(key), dict | list):
            block[key] = {"kind": block[key]} if block.get(key) else {}
        block = block[key]
    return block


def override(document: Document, path: KeyPath, value: Any) -> None:
    """Set a copy of ``value`` at one of the ``matching_paths``."""
    block, key = parent_block(document, path), path[-1]
    if isinstance(block, dict) and key not in block:
        block.pop(other_spelling(key), None)
    block[key] = copy.deepcopy(value)
    document.overridden.add(path)
