"""Files that a controller names, such as its weights.

A resolved world stores their content under ``files``, so it runs without the original files.
"""

import base64
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rbl_sim.config.base import KeyPath
from rbl_sim.config.files import find_file
from rbl_sim.config.interfaces import ControllerSettings
from rbl_sim.config.readers.document import Document
from rbl_sim.errors import InputError
from rbl_sim.formats.text import read_bytes

MAX_BYTES = 16 << 20
_CHUNK_LENGTH = 50_000  # characters of Base64; half of the longest text that a world may hold


class Attachment(str):
    """A file's name under ``files``, which ends in a digest of its ``content``."""

    content: bytes


def attachments(
    controller: ControllerSettings, document: Document, folder: Path, at: KeyPath
) -> dict[str, Attachment]:
    """Read and check the files of the controller at the key ``at``, and return them by key."""
    found = {}
    for key in controller.file_keys:
        if (name := getattr(controller, key)) is None:
            continue
        key_path = (*at, key)
        is_override = any(key_path[: len(path)] == path for path in document.overridden)
        try:
            label, content = _read(name, document.data.get("files") or {}, folder, is_override)
            controller.check_file(label, content)
        except InputError as error:
            raise document.error(key_path, str(error)) from None
        stem = re.sub(r"[^a-z0-9]+", "-", Path(label).stem.lower())[:40]
        suffix = f"-{hashlib.sha256(content).hexdigest()[:16]}"
        found[key] = Attachment(name if name.endswith(suffix) else stem + suffix)
        found[key].content = content
    return found


def _read(name: str, files: dict[str, Any], folder: Path, is_override: bool) -> tuple[str, bytes]:
    """Return a label and the content. An override may be relative to the working directory."""
    if name in files:
        try:
            return name, base64.b64decode("".join(files[name]), validate=True)
        except (ValueError, TypeError):
            raise InputError(f"'{name}' under 'files' is not base64; name a file instead") from None
    try:
        path = find_file(name, folder)
    except InputError:
        if not is_override:
            raise
        path = find_file(name, Path())
    return str(path), read_bytes(path, MAX_BYTES)


def files_block(attached: Iterable[Attachment]) -> dict[str, dict[str, list[str]]]:
    """Return the ``files`` block of a world, or an empty dict if there are no attachments."""
    contents = {str(one): one.content for one in attached}
    return (
        {"files": {name: _base64_chunks(one) for name, one in contents.items()}} if contents else {}
    )


def _base64_chunks(content: bytes) -> list[str]:
    text = base64.b64encode(content).decode()
    return [text[start : start + _CHUNK_LENGTH] for start in range(0, len(text), _CHUNK_LENGTH)]
