from xml.parsers import expat

DOCUMENT = """<?xml version="1.0" encoding="iso-8859-1"?>
<!DOCTYPE shelf [
  <!ENTITY who "<b>Zo&#233;</b> &amp; co">
  <!ELEMENT shelf (book+, (note | b)?)>
  <!ATTLIST book lang CDATA "en" tags NMTOKENS #IMPLIED>
]>
<shelf xmlns="urn:a" xmlns:x='urn:x'><!-- first -->\r
  <book x:id="1&lt;2" tags=" a  b ">é by &who;<![CDATA[<raw>]]></book><?sort up?><book/>
</shelf>""".encode("latin-1")
HANDLERS = """XmlDecl StartDoctypeDecl EntityDecl ElementDecl AttlistDecl EndDoctypeDecl StartNamespaceDecl StartElement
EndElement EndNamespaceDecl Comment ProcessingInstruction StartCdataSection"""


def events(step):
    parser, found, text = expat.ParserCreate(namespace_separator=" "), [], []
    for name in HANDLERS.split():
        setattr(parser, f"{name}Handler", lambda *details, name=name: found.append((name, *details)))
    parser.CharacterDataHandler = text.append
    for start in range(0, len(DOCUMENT), step):
        parser.Parse(DOCUMENT[start : start + step])
    parser.Parse(b"", True)
    return [*found, "".join(text)]


print(*map(ascii, whole := events(len(DOCUMENT))), sep="\n")
print(events(7) == whole)

for wrong in (
    "",
    "words",
    "<a>",
    "<a",
    "<a>\n <b></a>",
    "<a/><b/>",
    "<a x=1/>",
    "<a x='1' x='2'/>",
    "<a>&nope;</a>",
    "<a>&#0;</a>",
    "<a>& </a>",
    "<a>]]></a>",
    "<a><!-- -- --></a>",
    "<y:a/>",
    " <?xml version='1.0'?><a/>",
    b"<a>\xff</a>",
    "<!DOCTYPE a [<!ENTITY e '&e;'>]><a>&e;</a>",
):
    try:
        expat.ParserCreate(namespace_separator=" ").Parse(wrong, True)
    except expat.ExpatError as error:
        print(repr(wrong), error.code, error)
