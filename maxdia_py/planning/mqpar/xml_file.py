"""An XML file of settings as a tree, read without ever expanding an entity."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from maxdia_py.errors import InputError

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")


@dataclass
class Element:
    tag: str
    line: int
    text: str = ""
    children: list[Element] = field(default_factory=list)

    def all(self, tag: str) -> Iterator[Element]:
        """The children with this tag, in any case."""
        return (child for child in self.children if child.tag.casefold() == tag.casefold())

    def first(self, tag: str) -> Element | None:
        return next(self.all(tag), None)

    def text_of(self, tag: str) -> str:
        child = self.first(tag)
        return child.text if child else ""

    def items_of(self, tag: str) -> list[Element]:
        """The entries of a list. A lone value counts as a list of one."""
        child = self.first(tag)
        if child is None:
            return []
        return child.children or ([child] if child.text else [])


def parse_xml(text: str, path: Path) -> Element:
    """The root element of decoded text, whatever encoding its declaration still names."""
    parser = expat.ParserCreate()
    document = Element("", 0)
    open_elements = [document]

    def start(tag: str, _attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def characters(data: str) -> None:
        open_elements[-1].text += data

    def end(_tag: str) -> None:
        element = open_elements.pop()
        element.text = element.text.strip()

    def refuse_entity(*_declaration: object) -> None:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: XML entities are not read. Remove the "
            "DOCTYPE and write the values out."
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(_DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not well-formed XML ({expat.ErrorString(error.code)}). "
            "Check that the file is a whole mqpar.xml, and write & as &amp; and < as &lt;."
        ) from None
    return document.children[0]
