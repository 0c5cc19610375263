"""The document type: its declarations, and the entities and default attributes that they define."""

import re

from . import errors, model
from .grammar import EXTERNAL, FORBIDDEN, LITERAL, NAME, REFERENCE, VALUE, S, unquote

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from .parser import XMLParserType

    type Model = tuple[int, int, str | None, tuple[Model, ...]]

PREDEFINED = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}
QUANTIFIERS = {
    "": model.XML_CQUANT_NONE,
    "?": model.XML_CQUANT_OPT,
    "*": model.XML_CQUANT_REP,
    "+": model.XML_CQUANT_PLUS,
}
# Entities may make this much text, or so many times the document if that is more. Beyond it they are an attack.
FREE_EXPANSION, MAX_AMPLIFICATION = 8 << 20, 100


class Entity:
    """`text` is None for one that is in another file."""

    def __init__(self, text: str | None, system: str | None, public: str | None, notation: str | None) -> None:
        self.text, self.system, self.public, self.notation = text, system, public, notation
        self.is_open = False


class DocumentType:
    def __init__(self, parser: XMLParserType) -> None:
        self.parser = parser
        self.entities: dict[str, Entity] = {}
        # For each element and attribute: whether it is plain text rather than tokens, and its default.
        self.attributes: dict[str, dict[str, tuple[bool, str | None]]] = {}
        self.is_standalone = False
        # Some declarations have not been read, so an unknown entity is not an error.
        self.is_incomplete = False
        # After an unread parameter entity, which might have overridden them, declarations do not count.
        self.is_ignoring = False
        self.expanded = 0

    def fail(self, message: str = errors.XML_ERROR_SYNTAX) -> Exception:
        return self.parser._source.error(message)

    def parts(self, pattern: str, body: str) -> re.Match[str]:
        if (found := re.fullmatch(f"{S}++{pattern}{S}*+", body, re.DOTALL)) is None:
            raise self.fail()
        return found

    def note_unread_part(self) -> None:
        self.is_incomplete = not self.is_standalone
        if self.is_incomplete and (handler := self.parser.NotStandaloneHandler) and not handler():
            raise self.fail(errors.XML_ERROR_NOT_STANDALONE)

    def character(self, reference: re.Match[str]) -> str | None:
        """What a numeric or predefined reference stands for."""
        decimal, hexadecimal, name = reference.groups()
        if name is not None:
            return PREDEFINED.get(name)
        code = int((decimal or hexadecimal).lstrip("0")[:8] or "0", 10 if decimal else 16)
        if code > 0x10FFFF or FORBIDDEN.match(chr(code)):
            raise self.fail(errors.XML_ERROR_BAD_CHAR_REF)
        return chr(code)

    def find(self, name: str) -> Entity | None:
        """The entity, once it is known that it may be expanded here."""
        if (entity := self.entities.get(name)) is None:
            if not self.is_incomplete:
                raise self.fail(errors.XML_ERROR_UNDEFINED_ENTITY)
            return None
        if entity.is_open:
            raise self.fail(errors.XML_ERROR_RECURSIVE_ENTITY_REF)
        if entity.notation is not None:
            raise self.fail(errors.XML_ERROR_BINARY_ENTITY_REF)
        self.expanded += len(entity.text or "")
        if self.expanded > max(FREE_EXPANSION, MAX_AMPLIFICATION * self.parser._source.total):
            raise self.fail(errors.XML_ERROR_AMPLIFICATION_LIMIT_BREACH)
        return entity

    def split_references(self, text: str) -> Iterator[str | re.Match[str]]:
        at = 0
        while (start := text.find("&", at)) >= 0:
            if (reference := REFERENCE.match(text, start)) is None:
                raise self.fail(errors.XML_ERROR_INVALID_TOKEN)
            yield from (text[at:start], reference)
            at = reference.end()
        yield text[at:]

    def attribute_value(self, text: str) -> str:
        text = text.replace("\n", " ").replace("\t", " ")
        if "&" not in text:
            return text
        pieces = []
        for piece in self.split_references(text):
            if isinstance(piece, str):
                pieces.append(piece)
            elif (character := self.character(piece)) is not None:
                pieces.append(character)
            elif (entity := self.find(piece[3])) is not None:
                if entity.text is None:
                    raise self.fail(errors.XML_ERROR_ATTRIBUTE_EXTERNAL_ENTITY_REF)
                if "<" in entity.text:
                    raise self.fail(errors.XML_ERROR_INVALID_TOKEN)
                entity.is_open = True
                pieces.append(self.attribute_value(entity.text))
                entity.is_open = False
        return "".join(pieces)

    def complete(self, element: str, attributes: dict[str, str], adds_defaults: bool) -> None:
        """Applies the declarations to an element's attributes."""
        for name, (is_text, default) in self.attributes.get(element, {}).items():
            value = attributes.get(name, default if adds_defaults or name.startswith("xmlns") else None)
            if value is not None:
                attributes[name] = value if is_text else " ".join(filter(None, value.split(" ")))

    # Each of the following says whether a handler was told of the declaration.

    def begin(self, body: str, has_subset: bool) -> bool:
        head = self.parts(f"({NAME})(?:{S}++{EXTERNAL})?", body)
        if head["system"] is not None:
            self.note_unread_part()
        details = unquote(head["system"]), unquote(head["public"]), int(has_subset)
        return self.parser._tell(self.parser.StartDoctypeDeclHandler, head[1], *details)

    def declare(self, keyword: str, body: str) -> bool:
        match keyword:
            case "ENTITY":
                return not self.is_ignoring and self.declare_entity(body)
            case "ATTLIST":
                return not self.is_ignoring and self.declare_attributes(body)
            case "ELEMENT":
                name, content = self.parts(f"({NAME}){S}++(.+?)", body).groups()
                return self.parser._tell(self.parser.ElementDeclHandler, name, self.content_model(content))
            case "NOTATION":
                found = self.parts(f"({NAME}){S}++(?:{EXTERNAL}|PUBLIC{S}++(?P<alone>{LITERAL}))", body)
                places = unquote(found["system"]), unquote(found["public"] or found["alone"])
                return self.parser._tell(self.parser.NotationDeclHandler, found[1], self.parser.GetBase(), *places)
        raise self.fail()

    def declare_entity(self, body: str) -> bool:
        external = f"{EXTERNAL}(?:{S}++NDATA{S}++(?P<notation>{NAME}))?"
        found = self.parts(f"(%{S}++)?({NAME}){S}++(?:({LITERAL})|{external})", body)
        is_parameter, name, text = found[1] is not None, found[2], unquote(found[3])
        if text is not None:
            if "%" in text:
                raise self.fail(errors.XML_ERROR_PARAM_ENTITY_REF)
            # Numeric references are replaced now, and the others where the entity is used.
            text = "".join(
                piece if isinstance(piece, str) else piece[0] if piece[3] else self.character(piece) or ""
                for piece in self.split_references(text)
            )
        entity = Entity(text, unquote(found["system"]), unquote(found["public"]), found["notation"])
        if self.entities.setdefault("%" * is_parameter + name, entity) is not entity:
            return False
        parser, details = self.parser, (self.parser.GetBase(), entity.system, entity.public, entity.notation)
        if entity.notation is not None and parser._tell(parser.UnparsedEntityDeclHandler, name, *details):
            return True
        return parser._tell(parser.EntityDeclHandler, name, int(is_parameter), text, *details)

    def declare_attributes(self, body: str) -> bool:
        kinds = rf"CDATA|IDREFS?|ID|ENTITY|ENTITIES|NMTOKENS?|(?:NOTATION{S}++)?\([^()]++\)"
        one = f"{S}++({NAME}){S}++({kinds}){S}++(?:(#REQUIRED)|#IMPLIED|(#FIXED{S}++)?({VALUE}))"
        element, rest, *_ = self.parts(f"({NAME})((?:{one})*+)", body).groups()
        for name, kind, required, fixed, literal in re.findall(one, rest):
            default = self.attribute_value(literal[1:-1]) if literal else None
            self.attributes.setdefault(element, {}).setdefault(name, (kind == "CDATA", default))
            details = "".join(kind.split()), default, int(bool(required or fixed))
            self.parser._tell(self.parser.AttlistDeclHandler, element, name, *details)
        return self.parser.AttlistDeclHandler is not None

    def content_model(self, text: str) -> Model:
        if text in ("EMPTY", "ANY"):
            return model.XML_CTYPE_EMPTY if text == "EMPTY" else model.XML_CTYPE_ANY, model.XML_CQUANT_NONE, None, ()
        # The next token is the last.
        tokens = ["", *reversed(re.findall(f"#PCDATA|{NAME}|[^ \t\n]", text))]

        def quantifier() -> int:
            return QUANTIFIERS[tokens.pop() if tokens[-1] in ("?", "*", "+") else ""]

        def particle() -> Model:
            if tokens[-1] == "#PCDATA" or re.fullmatch(NAME, tokens[-1]):
                name = tokens.pop()
                return model.XML_CTYPE_NAME, quantifier(), name, ()
            children: list[Model] = []
            separators = set()
            while tokens[-1] in ("|", ",") if children else tokens[-1] == "(":
                separators.add(tokens.pop())
                children.append(particle())
            if not children or len(separators) > 2 or tokens.pop() != ")":
                raise self.fail()
            if children[0][2] == "#PCDATA":
                return model.XML_CTYPE_MIXED, quantifier(), None, tuple(children[1:])
            kind = model.XML_CTYPE_CHOICE if "|" in separators else model.XML_CTYPE_SEQ
            return kind, quantifier(), None, tuple(children)

        whole = particle()
        if tokens != [""] or whole[0] == model.XML_CTYPE_NAME:
            raise self.fail()
        return whole
