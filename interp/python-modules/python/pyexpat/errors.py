"""The errors of the parser, with Expat's names, messages and numbers."""

XML_ERROR_NO_MEMORY = "out of memory"
XML_ERROR_SYNTAX = "syntax error"
XML_ERROR_NO_ELEMENTS = "no element found"
XML_ERROR_INVALID_TOKEN = "not well-formed (invalid token)"
XML_ERROR_UNCLOSED_TOKEN = "unclosed token"
XML_ERROR_PARTIAL_CHAR = "partial character"
XML_ERROR_TAG_MISMATCH = "mismatched tag"
XML_ERROR_DUPLICATE_ATTRIBUTE = "duplicate attribute"
XML_ERROR_JUNK_AFTER_DOC_ELEMENT = "junk after document element"
XML_ERROR_PARAM_ENTITY_REF = "illegal parameter entity reference"
XML_ERROR_UNDEFINED_ENTITY = "undefined entity"
XML_ERROR_RECURSIVE_ENTITY_REF = "recursive entity reference"
XML_ERROR_ASYNC_ENTITY = "asynchronous entity"
XML_ERROR_BAD_CHAR_REF = "reference to invalid character number"
XML_ERROR_BINARY_ENTITY_REF = "reference to binary entity"
XML_ERROR_ATTRIBUTE_EXTERNAL_ENTITY_REF = "reference to external entity in attribute"
XML_ERROR_MISPLACED_XML_PI = "XML or text declaration not at start of entity"
XML_ERROR_UNKNOWN_ENCODING = "unknown encoding"
XML_ERROR_INCORRECT_ENCODING = "encoding specified in XML declaration is incorrect"
XML_ERROR_UNCLOSED_CDATA_SECTION = "unclosed CDATA section"
XML_ERROR_EXTERNAL_ENTITY_HANDLING = "error in processing external entity reference"
XML_ERROR_NOT_STANDALONE = "document is not standalone"
XML_ERROR_UNBOUND_PREFIX = "unbound prefix"
XML_ERROR_UNDECLARING_PREFIX = "must not undeclare prefix"
XML_ERROR_XML_DECL = "XML declaration not well-formed"
XML_ERROR_FINISHED = "parsing finished"
XML_ERROR_RESERVED_PREFIX_XML = "reserved prefix (xml) must not be undeclared or bound to another namespace name"
XML_ERROR_RESERVED_PREFIX_XMLNS = "reserved prefix (xmlns) must not be declared or undeclared"
XML_ERROR_RESERVED_NAMESPACE_URI = "prefix must not be bound to one of the reserved namespace names"
XML_ERROR_AMPLIFICATION_LIMIT_BREACH = "limit on input amplification factor (from DTD and entities) breached"

# The numbers that are left out are those of errors that this parser cannot have.
_NUMBERS = *range(1, 23), 27, 28, 30, 36, 38, 39, 40, 43
_MESSAGES: list[str] = [message for name, message in dict(globals()).items() if name.startswith("XML_ERROR_")]

messages = dict(zip(_NUMBERS, _MESSAGES, strict=True))
codes = {message: number for number, message in messages.items()}
