"""An XML 1.0 parser with the interface of Expat, on which the `xml` package stands.

`source` turns bytes into text and keeps the position, `grammar` has the tokens, `parser` reads a document's content
and `doctype` its declarations. External document types and parameter entities are not read.
"""

from . import errors, model
from .parser import XMLParserType
from .source import ExpatError

__all__ = [
    "EXPAT_VERSION", "XML_PARAM_ENTITY_PARSING_ALWAYS", "XML_PARAM_ENTITY_PARSING_NEVER",
    "XML_PARAM_ENTITY_PARSING_UNLESS_STANDALONE", "ErrorString", "ExpatError", "ParserCreate", "XMLParserType", "error",
    "errors", "features", "model", "native_encoding", "version_info",
]  # fmt: skip

# The version of Expat whose interface this is.
version_info = 2, 6, 0
EXPAT_VERSION = "expat_2.6.0"
XML_PARAM_ENTITY_PARSING_NEVER, XML_PARAM_ENTITY_PARSING_UNLESS_STANDALONE, XML_PARAM_ENTITY_PARSING_ALWAYS = range(3)
native_encoding = "UTF-8"
features = [("XML_NS", 0), ("XML_GE", 0)]
error = ExpatError


def ErrorString(code: int, /) -> str | None:
    """Return the message for an error's number."""
    return errors.messages.get(code)


def ParserCreate(
    encoding: str | None = None, namespace_separator: str | None = None, intern: object = ...
) -> XMLParserType:
    """Return a new XML parser object."""
    for name, value in ("encoding", encoding), ("namespace_separator", namespace_separator):
        if not isinstance(value, str | None):
            raise TypeError(f"ParserCreate() argument '{name}' must be str or None, not {type(value).__name__}")
    if len(namespace_separator or "") > 1:
        raise ValueError("namespace_separator must be at most one character, omitted, or None")
    names = {} if intern is ... else intern
    if not isinstance(names, dict | None):
        raise TypeError("intern must be a dictionary")
    return XMLParserType(encoding, namespace_separator, names)
