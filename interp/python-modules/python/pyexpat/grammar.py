"""The tokens of XML 1.0, as regular expressions over text whose line ends are all `\\n`."""

import re

S = "[ \t\n]"
# Beyond ASCII the specification allows nearly everything, so these name what it does not.
NOT_IN_NAME = r"\x00-,/;-@\[-^`{-\xb6\xb8-\xbf\xd7\xf7\u037e\u2000-\u200b\u200e-\u203e\u2041-\u206f\u3000"
NAME = rf"[^{NOT_IN_NAME}.0-9\xb7\u0300-\u036f-][^{NOT_IN_NAME}]*+"
LITERAL = """(?:"[^"]*+"|'[^']*+')"""
VALUE = """(?:"[^<"]*+"|'[^<']*+')"""
EQUALS = f"{S}*+={S}*+"
EXTERNAL = f"(?:SYSTEM|PUBLIC{S}++(?P<public>{LITERAL})){S}++(?P<system>{LITERAL})"


class Token:
    """`start` matches as much as could begin one. That tells a token that is cut short from one that is wrong."""

    def __init__(self, whole: str, start: str) -> None:
        self.match, self.start = re.compile(whole, re.DOTALL).match, start

    def valid_until(self, text: str, at: int) -> int:
        found = re.compile(self.start, re.DOTALL).match(text, at)
        return at if found is None else found.end()


START_TAG = Token(
    f"<({NAME})((?:{S}++{NAME}{EQUALS}{VALUE})*+){S}*+(/?)>",
    f"""<(?:{NAME}(?:{S}++{NAME}{EQUALS}{VALUE})*+(?:{S}++{NAME}{S}*+(?:={S}*+(?:"[^<"]*+|'[^<']*+)?)?|{S}*+/?))?""",
)
END_TAG = Token(f"</({NAME}){S}*+>", f"</(?:{NAME}{S}*+)?")
INSTRUCTION = Token(rf"<\?({NAME})(?:{S}++(.*?))?\?>", rf"<\?(?:{NAME}(?:{S}.*|\?)?)?")
COMMENT = Token("<!--((?:[^-]++|-(?!-))*+)-->", "<!(?:--(?:[^-]++|-(?!-))*+(?:--)?|-)?")
SECTION = Token(r"<!\[CDATA\[(.*?)\]\]>", r"<!\[(?:CDATA\[.*|[CDAT]{0,5})")
REFERENCE = Token(f"&(?:#([0-9]++)|#x([0-9a-fA-F]++)|({NAME}));", f"&(?:#x[0-9a-fA-F]*+|#[0-9]*+|{NAME})?")

# In a document type. The head of `<!DOCTYPE` ends at a bracket, and the other declarations at `>`.
DECLARATION = Token(
    rf"""<!([A-Z]++)((?:[^"'<>\[]++|{LITERAL})*+)([>\[])""",
    rf"""<!(?:[A-Z]++(?:[^"'<>\[]++|{LITERAL})*+(?:["'].*)?)?""",
)
PARAMETER_REFERENCE = Token(f"%({NAME});", f"%(?:{NAME})?")
SUBSET_END = Token(rf"\]{S}*+>", rf"\]{S}*+")

ATTRIBUTE = re.compile(f"({NAME}){EQUALS}({VALUE})")
TEXT = re.compile("[^<&]++")
SPACE = re.compile(f"{S}++")
WORD = re.compile(NAME)
FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
XML_DECLARATION = (
    f"(?:version{EQUALS}({LITERAL}){S}*+)?(?:encoding{EQUALS}({LITERAL}){S}*+)?"
    f"""(?:standalone{EQUALS}("yes"|"no"|'yes'|'no'){S}*+)?"""
)


def unquote(literal: str | None) -> str | None:
    return None if literal is None else literal[1:-1]
