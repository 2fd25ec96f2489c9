"""Reading users' XML as a stream of elements, with line numbers and without entities."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from xml.parsers import expat

from fingerpost_central.files import textfile
from fingerpost_central.model.errors import InputError

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_ROOT = re.compile(
    r"(?>\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^<>]*>)*+<([\w:!]+)(\s+[\w:]+\s*=|\s*/?>|(?<=DOCTYPE))",
    re.DOTALL,
)


class Element:
    def __init__(self, path: Path, line: int, tag: str, attributes: dict[str, str]) -> None:
        self.path = path
        self.line = line
        self.tag = tag
        self.attributes = attributes
        self.children: list[Element] = []  # only `read_tree` fills it

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: <{self.tag}> {problem}")

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name, default)

    def text(self, name: str) -> str:
        if name not in self.attributes:
            raise self.error(f"has no {name!r}. Add it.")
        return self.attributes[name]

    def number(self, name: str, default: float | None = None, *, least: float = 0.0) -> float:
        if default is not None and name not in self.attributes:
            return default
        try:
            value = float(self.text(name))
        except ValueError:
            value = math.nan
        if not least <= value < math.inf:
            bound = f" of {least:g} or more" if least > -math.inf else ""
            raise self.error(f'has {name}="{self.text(name)}". Write a number{bound}, as in 13.9.')
        return value


def parse(
    path: Path,
    data: bytes,
    encoding: str | None,
    on_start: Callable[[Element], None],
    on_end: Callable[[str], object] | None = None,
) -> None:
    def refuse_entity(*_: object) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: declares an entity. Remove it.")

    text = decode(path, data, encoding)
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse_entity
    parser.StartElementHandler = lambda tag, attributes: on_start(
        Element(path, parser.CurrentLineNumber + skipped, tag, attributes)
    )
    parser.EndElementHandler = on_end
    try:
        parser.Parse(body.rstrip("\x1a"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno + skipped}: {expat.ErrorString(error.code)}. "
            "The XML is broken or cut short; export it again."
        ) from None


def read_tree(path: Path, data: bytes, encoding: str | None) -> Element:
    """The root element, with all that it holds."""
    stack = [Element(path, 0, "", {})]

    def descend(element: Element) -> None:
        stack[-1].children.append(element)
        stack.append(element)

    parse(path, data, encoding, descend, lambda _: stack.pop())
    return stack[0].children[0]


def root_name(path: Path, opening: bytes) -> str:
    """The name of the first element in a file that starts so, or "" if it is no XML."""
    text = textfile.decode(opening, path, lenient=True)
    textfile.refuse_web_page(path, text)
    if "<!ENTITY" in text and text.lstrip().startswith("<"):
        line = text.count("\n", 0, text.index("<!ENTITY")) + 1
        raise InputError(f"{path}, line {line}: declares an entity. Remove it.")
    first = _ROOT.match(text)
    return first[1] if first else ""


def decode(path: Path, data: bytes, encoding: str | None) -> str:
    """`encoding` is the user's word, which counts where the file's own does not fit."""
    declared = _DECLARED.match(data)
    own = declared[1].decode() if declared else "utf-8"
    # An editor that saves a file again leaves its declaration alone.
    if textfile.marked_encoding(data) or own.lower().startswith("utf"):
        return textfile.decode(data, path, encoding)
    try:
        return data.decode(own)
    except LookupError:
        raise InputError(f"{path}, line 1: unknown encoding {own!r}. Use UTF-8.") from None
    except UnicodeError:
        return textfile.decode(data, path, encoding)
