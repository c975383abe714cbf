"""Read an XML file in any usual encoding, and remember the line of every element."""

import math
import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from rbl_sim.errors import InputError
from rbl_sim.formats.text import read_text

_MAX_BYTES, _MAX_DEPTH, _MAX_ELEMENTS, _LARGEST = 128 << 20, 100, 500_000, 1e30
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_IGNORED = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml\s.*?(?:\?>|\Z)", re.DOTALL)


class Node(Element):
    """An element that knows its line, or 0 if a macro made it."""

    line = 0


class InvalidElement(ValueError):
    """An error in one element. The caller that knows the file converts it with ``in_file``."""

    def __init__(self, element: Element, message: str) -> None:
        super().__init__(message)
        self.line: int = getattr(element, "line", 0)

    def in_file(self, path: Path) -> InputError:
        return InputError(f"{path}{f':{self.line}' if self.line else ''}: {self}")


def read_xml(path: Path) -> Element:
    """Decode by the byte-order mark, else by the declared code page, else as ``read_text`` does."""
    return parse_xml(_as_declared(path) or read_text(path, _MAX_BYTES), str(path))


def _as_declared(path: Path) -> str | None:
    """The text of a file that declares a code page and is not UTF-8 all the same."""
    with suppress(OSError, LookupError, ValueError), path.open("rb") as file:
        if (declared := _DECLARED.match(file.read(200))) and path.stat().st_size <= _MAX_BYTES:
            raw = path.read_bytes()
            with suppress(UnicodeError):
                return raw.decode()
            return raw.decode(declared[1].decode())
    return None


def parse_xml(text: str, name: str, lines: bool = True) -> Element:
    """Prefixes stay part of the tags, declared or not. Entities are refused."""
    builder, parser = TreeBuilder(element_factory=Node), expat.ParserCreate()
    depth = count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > _MAX_DEPTH or count > _MAX_ELEMENTS:
            limits = f"{_MAX_DEPTH} levels and {_MAX_ELEMENTS:,} elements"
            raise InputError(f"{name}: the file goes beyond the limits of {limits}")
        node = builder.start(tag, attributes)
        if lines and isinstance(node, Node):
            node.line = parser.CurrentLineNumber

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse(*_: object) -> None:
        raise InputError(f"{name}: XML entities are not read; write their values out")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse
    parser.buffer_text = True
    # ROS accepts blank lines before the declaration, and "--" within a comment. XML does not.
    text = _IGNORED.sub(lambda match: "\n" * match[0].count("\n"), text.replace("\xa0", " "))
    try:
        parser.Parse(text.replace("\ufeff", ""), True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise InputError(f"{name}:{error.lineno}: not valid XML: {problem}") from None
    except UnicodeError:
        raise InputError(f"{name}: not a text file") from None
    return builder.close()


def numbers(element: Element | None, name: str, count: int, default: str = "") -> list[float]:
    """Return the numbers of an attribute, or of ``default`` if it or its element is absent."""
    if element is None:
        return [float(word) for word in default.split()]
    text = element.get(name, "").strip() or default
    try:
        values = [float(word) for word in text.replace("−", "-").split()]
    except ValueError:
        values = []
    if len(values) != count or not all(math.isfinite(v) and abs(v) < _LARGEST for v in values):
        hint = "; write decimals with a point, and spaces between numbers" if "," in text else ""
        hint = "; 'rbl-sim import-robot' expands xacro" if "$" in text else hint
        problem = f'<{element.tag} {name}="{text[:80]}"> must hold {count} finite number(s)'
        raise InvalidElement(element, problem + hint)
    return values
