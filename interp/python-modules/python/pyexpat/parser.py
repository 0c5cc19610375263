"""The parser object: it takes a document in pieces, and calls a handler for each thing that it finds."""

import re

from . import errors, grammar
from .doctype import DocumentType
from .grammar import unquote
from .source import Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Buffer, Callable
    from typing import Any

    type Handler = Callable[..., Any] | None

# The parts of a document, in their order.
START, PROLOGUE, SUBSET, AFTER_DOCTYPE, CONTENT, EPILOGUE, FINISHED = range(7)
XML_NAMESPACE, XMLNS_NAMESPACE = "http://www.w3.org/XML/1998/namespace", "http://www.w3.org/2000/xmlns/"
SETTINGS = "buffer_size", "buffer_text", "namespace_prefixes", "ordered_attributes", "specified_attributes"


class XMLParserType:
    """An XML parser. Set its handlers, then call `Parse`."""

    AttlistDeclHandler: Handler = None
    CharacterDataHandler: Handler = None
    CommentHandler: Handler = None
    DefaultHandler: Handler = None
    DefaultHandlerExpand: Handler = None
    ElementDeclHandler: Handler = None
    EndCdataSectionHandler: Handler = None
    EndDoctypeDeclHandler: Handler = None
    EndElementHandler: Handler = None
    EndNamespaceDeclHandler: Handler = None
    EntityDeclHandler: Handler = None
    ExternalEntityRefHandler: Handler = None
    NotStandaloneHandler: Handler = None
    NotationDeclHandler: Handler = None
    ProcessingInstructionHandler: Handler = None
    SkippedEntityHandler: Handler = None
    StartCdataSectionHandler: Handler = None
    StartDoctypeDeclHandler: Handler = None
    StartElementHandler: Handler = None
    StartNamespaceDeclHandler: Handler = None
    UnparsedEntityDeclHandler: Handler = None
    XmlDeclHandler: Handler = None

    buffer_size = 8192
    buffer_text = namespace_prefixes = ordered_attributes = specified_attributes = False

    def __init__(self, encoding: str | None, separator: str | None, intern: dict[str, str] | None) -> None:
        self.intern, self.buffer_used = intern, 0
        self._source, self._doctype, self._separator = Source(encoding), DocumentType(self), separator
        self._part = START
        self._base: str | None = None
        self._pending_text: list[str] = []
        # For each open element: its name as written and as reported, and the namespaces from before it.
        self._open: list[tuple[str, str, list[str | None], dict[str | None, str | None]]] = []
        self._namespaces: dict[str | None, str | None] = {"xml": XML_NAMESPACE}
        # This parses an external entity, which is content with no root element.
        self._is_fragment = False
        # How many elements were open when the innermost entity began, or None outside entities.
        self._entity_depth: int | None = None
        # A token that is cut short is tried again only when there is twice as much, or it would take quadratic time.
        self._defers, self._retry_size = True, 0

    def Parse(self, data: str | Buffer, isfinal: bool = False, /) -> int:
        """Parse some more of the document. `isfinal` says that it ends there."""
        source = self._source
        if source.failure is not None:
            raise source.failure
        if self._part == FINISHED:
            raise source.error(errors.XML_ERROR_FINISHED)
        source.add(data, isfinal)
        if self._defers and not isfinal and len(source.text) < self._retry_size:
            return 1
        forbidden = grammar.FORBIDDEN.search(source.text)
        text = source.text if forbidden is None else source.text[: forbidden.start()]
        source.at = self._scan(text, isfinal and forbidden is None)
        self._retry_size = 2 * len(text) if source.at == 0 else 0
        self._flush_text()
        if forbidden is not None:
            raise self._error(errors.XML_ERROR_INVALID_TOKEN, len(text))
        if isfinal and (self._open or self._part != EPILOGUE and not self._is_fragment):
            raise source.error(errors.XML_ERROR_ASYNC_ENTITY if self._is_fragment else errors.XML_ERROR_NO_ELEMENTS)
        if isfinal:
            self._part = FINISHED
        return 1

    def ParseFile(self, file: Any, /) -> int:
        """Parse what a binary file has left."""
        if not hasattr(file, "read"):
            raise TypeError("argument must have 'read' attribute")
        while True:
            if not isinstance(data := file.read(1 << 16), bytes | bytearray):
                raise TypeError(f"read() did not return a bytes object (type={type(data).__name__})")
            if not data:
                return self.Parse(data, True)
            self.Parse(data)

    def ExternalEntityParserCreate(self, context: str | None, encoding: str | None = None, /) -> XMLParserType:
        """Create a parser for the entity that `ExternalEntityRefHandler` has been asked for."""
        child = XMLParserType(encoding, self._separator, self.intern)
        vars(child).update({name: value for name, value in vars(self).items() if "Handler" in name or name in SETTINGS})
        child._defers = self._defers
        child._is_fragment, child._namespaces, child._doctype = True, self._namespaces, self._doctype
        return child

    def SetBase(self, base: str, /) -> None:
        if not isinstance(base, str):
            raise TypeError(f"SetBase() argument must be str, not {type(base).__name__}")
        self._base = base

    def GetBase(self) -> str | None:
        return self._base

    def GetInputContext(self) -> bytes | None:
        """The input from the current token on."""
        return self._source.text[self._source.at :].encode(errors="replace") or None

    def SetParamEntityParsing(self, flag: int, /) -> int:
        """Returns 0 for anything but "never", as an Expat built without support for them does."""
        return int(not flag)

    def UseForeignDTD(self, flag: bool = True, /) -> None:
        if flag:
            raise NotImplementedError("hotloop does not read external document types; see docs/compatibility.md")

    def SetReparseDeferralEnabled(self, flag: bool, /) -> None:
        self._defers = bool(flag)

    def GetReparseDeferralEnabled(self) -> bool:
        return self._defers

    ErrorCode = property(lambda self: getattr(self._source.failure, "code", 0))
    CurrentLineNumber = ErrorLineNumber = property(lambda self: self._source.locate().line)
    CurrentColumnNumber = ErrorColumnNumber = property(lambda self: self._source.locate().column)
    CurrentByteIndex = ErrorByteIndex = property(lambda self: self._source.locate().byte)

    def _error(self, message: str, at: int) -> Exception:
        """Inside an entity, the position stays that of the reference to it."""
        if self._entity_depth is None:
            self._source.at = at
        return self._source.error(message)

    def _flush_text(self) -> None:
        if self._pending_text:
            text, self._pending_text, self.buffer_used = "".join(self._pending_text), [], 0
            if self.CharacterDataHandler is not None:
                self.CharacterDataHandler(text)

    def _tell(self, handler: Handler, *arguments: Any) -> bool:
        """Calls the handler after any text that is pending, and says whether there is one."""
        if handler is None:
            return False
        self._flush_text()
        handler(*arguments)
        return True

    def _pass_on(self, markup: str) -> None:
        """For what has no handler of its own."""
        self._tell(self.DefaultHandlerExpand or self.DefaultHandler, markup)

    def _pass_on_declaration(self, markup: str) -> None:
        if self.DefaultHandlerExpand or self.DefaultHandler:
            for word in re.findall(rf"""{grammar.LITERAL}|{grammar.S}+|[^ \t\n"'>\[]+|.""", markup):
                self._pass_on(word)

    def _characters(self, text: str, markup: str) -> None:
        if self.CharacterDataHandler is None:
            self._pass_on(markup)
        elif self.buffer_text:
            if self.buffer_used + len(text) > self.buffer_size:
                self._flush_text()
            self._pending_text.append(text)
            self.buffer_used += len(text)
        else:
            for piece in re.findall("\n|[^\n]+", text):
                self._tell(self.CharacterDataHandler, piece)

    def _scan(self, text: str, is_final: bool) -> int:
        """Handles every whole token, and returns where it stopped."""
        at, is_document = 0, self._entity_depth is None
        while at < len(text):
            if is_document:
                self._source.at = at
            if self._part == START and not text.startswith(("<?xml"[: len(text) - at]), at):
                self._part = CONTENT if self._is_fragment else PROLOGUE
            if self._part == CONTENT and (found := grammar.TEXT.match(text, at)) is not None:
                # A bracket at the very end may be the start of a forbidden `]]>`.
                run = found[0] if is_final or found.end() < len(text) else found[0].removesuffix("]").removesuffix("]")
                if "]]>" in run:
                    raise self._error(errors.XML_ERROR_INVALID_TOKEN, at + run.index("]]>") + 2)
                if not run:
                    break
                self._characters(run, run)
                at += len(run)
            elif (found := grammar.SPACE.match(text, at) if self._part != CONTENT else None) is not None:
                self._pass_on(found[0])
                at = found.end()
            elif at + 3 > len(text) and text[at] == "<" and not is_final:
                break
            else:
                token, handle = self._expect(text, at)
                if (found := token.match(text, at)) is not None:
                    handle(self, found)
                    at = found.end()
                elif (end := token.valid_until(text, at)) < len(text):
                    raise self._error(errors.XML_ERROR_INVALID_TOKEN, end)
                elif not is_final:
                    break
                elif token is grammar.SECTION:
                    raise self._error(errors.XML_ERROR_UNCLOSED_CDATA_SECTION, end)
                else:
                    raise self._error(errors.XML_ERROR_UNCLOSED_TOKEN, at)
        return at

    def _expect(self, text: str, at: int) -> tuple[grammar.Token, Callable[[XMLParserType, re.Match[str]], None]]:
        """The only token that can start here, and the method for it."""
        first, second, part, methods = text[at], text[at + 1 : at + 2], self._part, XMLParserType
        if first == "<" and second == "?":
            return grammar.INSTRUCTION, methods._instruction
        if text.startswith("<!-", at):
            return grammar.COMMENT, methods._comment
        if part == CONTENT:
            if first == "&":
                return grammar.REFERENCE, methods._reference
            if second == "!":
                return (
                    (grammar.SECTION, methods._section)
                    if text.startswith("<![", at)
                    else (grammar.COMMENT, methods._comment)
                )
            return (grammar.END_TAG, methods._end_tag) if second == "/" else (grammar.START_TAG, methods._start_tag)
        if part == SUBSET and first in "%]":
            return (
                (grammar.SUBSET_END, methods._end_doctype)
                if first == "]"
                else (grammar.PARAMETER_REFERENCE, methods._parameter)
            )
        if first == "<" and part != EPILOGUE and (second == "!" or part != SUBSET):
            return (
                (grammar.DECLARATION, methods._declaration)
                if second == "!"
                else (grammar.START_TAG, methods._start_tag)
            )
        end = word.end() if (word := grammar.WORD.match(text, at)) else at
        if (
            text[end : end + 1] not in " \t\n>)|,[%"
            and first != "<"
            and not first.isalnum()
            or word
            and text[end : end + 1] == "<"
        ):
            raise self._error(errors.XML_ERROR_INVALID_TOKEN, end)
        raise self._error(errors.XML_ERROR_JUNK_AFTER_DOC_ELEMENT if part == EPILOGUE else errors.XML_ERROR_SYNTAX, at)

    def _comment(self, found: re.Match[str]) -> None:
        if not self._tell(self.CommentHandler, found[1]):
            self._pass_on(found[0])

    def _instruction(self, found: re.Match[str]) -> None:
        target, data, is_first = found[1], found[2] or "", self._part == START
        if is_first:
            self._part = CONTENT if self._is_fragment else PROLOGUE
        if target.lower() != "xml":
            was_told = self._tell(self.ProcessingInstructionHandler, target, data)
        elif not is_first:
            is_junk = self._part == EPILOGUE
            raise self._source.error(
                errors.XML_ERROR_JUNK_AFTER_DOC_ELEMENT if is_junk else errors.XML_ERROR_MISPLACED_XML_PI
            )
        elif (details := re.fullmatch(grammar.XML_DECLARATION, data)) is None or not (details[1] or self._is_fragment):
            raise self._source.error(errors.XML_ERROR_XML_DECL)
        else:
            version, encoding, standalone = map(unquote, details.groups())
            self._doctype.is_standalone |= standalone == "yes"
            was_told = self._tell(
                self.XmlDeclHandler, version, encoding, -1 if standalone is None else int(standalone == "yes")
            )
        if not was_told:
            self._pass_on(found[0])

    def _section(self, found: re.Match[str]) -> None:
        if not self._tell(self.StartCdataSectionHandler):
            self._pass_on("<![CDATA[")
        if found[1]:
            self._characters(found[1], found[1])
        if not self._tell(self.EndCdataSectionHandler):
            self._pass_on("]]>")

    def _declaration(self, found: re.Match[str]) -> None:
        keyword, body, has_subset = found[1], found[2], found[3] == "["
        if self._part == PROLOGUE and keyword == "DOCTYPE":
            self._part = SUBSET if has_subset else AFTER_DOCTYPE
            was_told = self._doctype.begin(body, has_subset)
            if not has_subset:
                self._tell(self.EndDoctypeDeclHandler)
        elif self._part == SUBSET and not has_subset:
            was_told = self._doctype.declare(keyword, body)
        else:
            raise self._doctype.fail()
        if not was_told:
            self._pass_on_declaration(found[0])

    def _parameter(self, found: re.Match[str]) -> None:
        self._doctype.note_unread_part()
        self._doctype.is_ignoring = self._doctype.is_incomplete
        self._pass_on(found[0])

    def _end_doctype(self, found: re.Match[str]) -> None:
        self._part = AFTER_DOCTYPE
        if not self._tell(self.EndDoctypeDeclHandler):
            self._pass_on_declaration(found[0])

    def _reference(self, found: re.Match[str]) -> None:
        if (character := self._doctype.character(found)) is not None:
            return self._characters(character, found[0])
        entity = self._doctype.find(found[3])
        # Setting `DefaultHandler`, unlike `DefaultHandlerExpand`, turns off the expansion of internal entities.
        if entity is None or entity.text is not None and self.DefaultHandler and not self.DefaultHandlerExpand:
            if not self._tell(self.SkippedEntityHandler, found[3], 0):
                self._pass_on(found[0])
            return
        entity.is_open = True
        if entity.text is not None:
            outer, self._entity_depth = self._entity_depth, len(self._open)
            self._scan(entity.text, True)
            if len(self._open) != self._entity_depth:
                raise self._source.error(errors.XML_ERROR_ASYNC_ENTITY)
            self._entity_depth = outer
        elif self.ExternalEntityRefHandler is None:
            self._pass_on(found[0])
        else:
            self._flush_text()
            if not self.ExternalEntityRefHandler(found[3], self._base, entity.system, entity.public):
                raise self._source.error(errors.XML_ERROR_EXTERNAL_ENTITY_HANDLING)
        entity.is_open = False

    def _bind(self, prefix: str | None, uri: str) -> None:
        if prefix == "xmlns":
            raise self._source.error(errors.XML_ERROR_RESERVED_PREFIX_XMLNS)
        if prefix == "xml" and uri != XML_NAMESPACE:
            raise self._source.error(errors.XML_ERROR_RESERVED_PREFIX_XML)
        if prefix != "xml" and uri in (XML_NAMESPACE, XMLNS_NAMESPACE):
            raise self._source.error(errors.XML_ERROR_RESERVED_NAMESPACE_URI)
        if prefix is not None and not uri:
            raise self._source.error(errors.XML_ERROR_UNDECLARING_PREFIX)
        if self._separator and self._separator in uri and self._separator in " }":
            raise self._source.error(errors.XML_ERROR_SYNTAX)
        self._namespaces = self._namespaces | {prefix: uri or None}
        self._tell(self.StartNamespaceDeclHandler, prefix, uri or None)

    def _reported(self, name: str, is_element: bool) -> str:
        """The name as handlers see it, with its namespace in place of its prefix."""
        if self._separator is not None:
            prefix, colon, local = name.rpartition(":")
            if colon and (not prefix or not local or ":" in prefix):
                raise self._source.error(errors.XML_ERROR_INVALID_TOKEN)
            if uri := self._namespaces.get(prefix or None) if prefix or is_element else None:
                name = self._separator.join(
                    (uri, local, prefix) if prefix and self.namespace_prefixes else (uri, local)
                )
            elif prefix:
                raise self._source.error(errors.XML_ERROR_UNBOUND_PREFIX)
        return name if self.intern is None else self.intern.setdefault(name, name)

    def _start_tag(self, found: re.Match[str]) -> None:
        name, written, slash = found.groups()
        attributes: dict[str, str] = {}
        for key, literal in grammar.ATTRIBUTE.findall(written) if written else ():
            if key in attributes:
                repeats = [each for each in grammar.ATTRIBUTE.finditer(written) if each[1] == key]
                raise self._error(errors.XML_ERROR_DUPLICATE_ATTRIBUTE, found.start(2) + repeats[1].start())
            attributes[key] = self._doctype.attribute_value(literal[1:-1])
        if self._doctype.attributes:
            self._doctype.complete(name, attributes, not self.specified_attributes)

        outer = self._namespaces
        prefixes: list[str | None] = []
        if self._separator is not None and attributes:
            for key in [key for key in attributes if key == "xmlns" or key.startswith("xmlns:")]:
                prefixes.append(key[6:] or None)
                self._bind(prefixes[-1], attributes.pop(key))
        reported = {self._reported(key, False): value for key, value in attributes.items()}
        if len(reported) < len(attributes):
            raise self._source.error(errors.XML_ERROR_DUPLICATE_ATTRIBUTE)

        self._part = CONTENT
        self._open.append((name, element := self._reported(name, True), prefixes, outer))
        shown = [each for pair in reported.items() for each in pair] if self.ordered_attributes else reported
        if not self._tell(self.StartElementHandler, element, shown) and not (slash and self.EndElementHandler):
            self._pass_on(found[0])
        if slash:
            if self._entity_depth is None:
                self._source.at = found.end()
            self._close(None)

    def _end_tag(self, found: re.Match[str]) -> None:
        if len(self._open) == (self._entity_depth or 0):
            raise self._source.error(errors.XML_ERROR_ASYNC_ENTITY)
        if found[1] != self._open[-1][0]:
            raise self._error(errors.XML_ERROR_TAG_MISMATCH, found.start(1))
        self._close(found[0])

    def _close(self, markup: str | None) -> None:
        _, element, prefixes, self._namespaces = self._open.pop()
        if not self._tell(self.EndElementHandler, element) and markup:
            self._pass_on(markup)
        for prefix in reversed(prefixes):
            self._tell(self.EndNamespaceDeclHandler, prefix)
        if not self._open and not self._is_fragment:
            self._part = EPILOGUE
