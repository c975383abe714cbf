"""Write a resolved world as YAML."""

from collections.abc import Iterable
from typing import Any

import yaml

_MAX_KNOWN = 2_000  # texts; each robot adds a few that no other shares
_known: dict[str, str] = {}  # the text of each line or block; the runs of a study share most


def world_yaml(
    world: dict[str, Any], fleet: Iterable[dict[str, Any]], last: dict[str, Any] | None = None
) -> str:
    """The keys of ``world``, then ``fleet``, then those of ``last``.

    PyYAML takes milliseconds and 100 kB for each robot, and holds them all at once. Robots share
    most of their settings, so here it is asked for each distinct line or block only once.
    """

    def block(mapping: dict[str, Any]) -> str:
        return "\n".join(entry(key, value) for key, value in mapping.items())

    def entry(key: str, value: Any) -> str:
        if (text := _known.get(name := repr((key, value)))) is None:
            if key.isidentifier() and _is_block(value):
                text = f"{key}:\n  {_indented(block(value))}"
            elif key.isidentifier() and isinstance(value, list) and _are_blocks(value):
                text = "\n".join([f"{key}:", *(f"- {_indented(block(item))}" for item in value)])
            else:
                text = _dump({key: value}).removesuffix("\n")
            if len(_known) > _MAX_KNOWN:
                _known.clear()
            _known[name] = text
        return text

    robots = (f"- {_indented(block(one))}\n" for one in fleet)
    return "".join([_dump(world), "fleet:\n", *robots, _dump(last) if last else ""])


def _is_block(value: Any) -> bool:
    return isinstance(value, dict) and bool(value)


def _are_blocks(items: list[Any]) -> bool:
    return bool(items) and all(map(_is_block, items))


def _indented(text: str) -> str:
    return text.replace("\n", "\n  ")


def _dump(data: dict[str, Any]) -> str:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Writes lists of numbers on one line, and quotes text that our reader takes for a number."""

    def represent_list(self, items: list[Any]) -> Any:
        flat = not any(isinstance(item, dict) for item in items)
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=flat)

    def represent_str(self, text: str) -> Any:
        plain = text[:1].isalpha() and text.lower() not in ("null", "true", "false")
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=None if plain else "'")


_Dumper.add_representer(list, _Dumper.represent_list)
_Dumper.add_representer(str, _Dumper.represent_str)
