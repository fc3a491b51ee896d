"""From one XML file to its elements, each with its line.

Expat reads nothing but the text that it is given, and a document that declares anything of its
own, such as an entity, is refused before the declaration is read. Namespaces are ignored.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.parsers import expat

from relicheck.scenarios import limits
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.reading import text
from relicheck.scenarios.words import trimmed

_REMEDY = "save the file as UTF-8"
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
# Python also has codecs that are no character sets, and some of those are slow without bound.
_CHARACTER_SET = re.compile("iso|cp|koi8|mac|gb|big5|euc|shift|tis")
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*>")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_OWN_ENTITY = re.compile(r"&(?!#|(?:amp|lt|gt|quot|apos);)[^\s&;]++;")


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    children: list["Element"]
    origin: str
    line: int
    text: str = ""

    @property
    def place(self) -> str:
        return f"{self.origin}: line {self.line}"

    def error(self, problem: str) -> InputError:
        """`problem` is the rest of a sentence about this element."""
        name = f" name={quote(self.attributes['name'])}" if "name" in self.attributes else ""
        return InputError(f"{self.place}: <{self.tag}{name}> {problem}")

    def attribute(self, key: str) -> str:
        value = self.attributes.get(key, "")
        if not (value := value.strip() if value.isascii() else trimmed(value)):
            raise self.error(f'has no {key}: add {key}="..."')
        return value

    def whole_number(self, key: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,9}", value := self.attribute(key)):
            raise self.error(f"has {key}={quote(value)}, but that must be a whole number")
        return int(value)

    def number(self) -> float:
        value = self.attribute("value")
        if not _NUMBER.fullmatch(value) or abs(float(value)) > limits.MAX_MAGNITUDE:
            rule = f"a number such as 1.5e-6, within ±{limits.MAX_MAGNITUDE:g}"
            raise self.error(f"has value={quote(value)}, but that must be {rule}")
        return float(value)

    def truth(self) -> bool:
        if (value := self.attribute("value").lower()) not in ("true", "false", "1", "0"):
            raise self.error(f'has value={quote(value)}, but that must be "true" or "false"')
        return value in ("true", "1")

    def label(self) -> str | None:
        labels = [child.text for child in self.children if child.tag == "label"]
        return " ".join(" ".join(labels).split()) or None if labels else None

    def content(self) -> list["Element"]:
        """The children that mean something to the model."""
        return [child for child in self.children if child.tag not in ("label", "attributes")]

    def arguments(self, *numbers: int) -> list["Element"]:
        """The content, which must have one of these lengths, or with none given be anything."""
        found = self.content()
        if len(found) not in numbers if numbers else not found:
            wanted = " or ".join(map(str, numbers)) or "at least 1"
            raise self.error(f"must hold {wanted} element(s), but holds {len(found)}")
        return found

    def walk(self) -> Iterator["Element"]:
        """This element and all below it, in the order of the file."""
        pending = [self]
        while pending:
            yield (element := pending.pop())
            pending += element.children[::-1]


def parse(content: bytes, origin: str) -> Element:
    """The root element."""
    document = _decoded(content, origin)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    open_elements = [Element("", {}, [], origin, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, [], origin, parser.CurrentLineNumber)
        if len(open_elements) > limits.MAX_XML_NESTING:
            raise too_deep(element)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def characters(data: str) -> None:
        if open_elements[-1].tag == "label" or not data.isspace():
            open_elements[-1].text += data

    def doctype(_name: str, _system: str | None, _public: str | None, declares: bool) -> None:
        # Where a DTD is named but not read, Expat would drop the entities that it does not know.
        if declares or _OWN_ENTITY.search(document):
            raise InputError(
                f"{origin}: line {parser.CurrentLineNumber}: <!DOCTYPE> brings in entities or "
                "other declarations, which are never expanded: remove it, and write them out"
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(document, True)
    except expat.ExpatError as error:
        line = document.split("\n")[error.lineno - 1][max(error.offset - 100, 0) :][:200].strip()
        reason = f"cannot be read as XML ({expat.ErrorString(error.code)})"
        shown = "".join(letter if letter.isprintable() else "?" for letter in line)
        raise InputError(f"{origin}: line {error.lineno} {reason}\n    {shown}".rstrip()) from None
    return open_elements[0].children[0]


def too_deep(element: Element) -> InputError:
    limit = f"the limit of {limits.MAX_XML_NESTING} levels"
    return element.error(f"is nested deeper than {limit}: define gates for the inner parts")


def _decoded(content: bytes, origin: str) -> str:
    """The text without its declaration, which editors often leave untrue or out of place."""
    document = text.decode(content, origin, _REMEDY, _character_set(content, origin))
    if text.is_undecodable(document):
        lines = enumerate(document.split("\n"), start=1)
        number, line = next(pair for pair in lines if text.is_undecodable(pair[1]))
        message = text.undecodable_message(line.strip(), _REMEDY)
        raise InputError(f"{origin}: line {number} {message}")
    if found := _DECLARATION.match(document):
        return "\n" * found[0].count("\n") + document[found.end() :]
    return document


def _character_set(content: bytes, origin: str) -> str | None:
    """The one that is declared, unless that is Unicode, which shows itself."""
    if not (found := _DECLARED_ENCODING.match(content)):
        return None
    try:
        name = codecs.lookup(found[1].decode()).name
    except LookupError:
        name = ""
    if _CHARACTER_SET.match(name):
        return name
    if name.startswith(("utf", "ascii")) or content.isascii():
        return None
    raise InputError(f"{origin}: the encoding {quote(found[1].decode())} is not known: {_REMEDY}")
