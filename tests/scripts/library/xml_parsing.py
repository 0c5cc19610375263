"""The events and the errors of `pyexpat`, and the native `ElementTree`."""

import copy
import io
import pickle
import pyexpat
import xml.etree.ElementTree as ET

from _check import attempt, show_each

EXTERNAL = {
    "outer.dtd": b'<!ENTITY % on "INCLUDE"><![%on;[<!ENTITY far "away">]]><![IGNORE[<!x <![ ]]>]]>',
    "part.xml": b'<?xml encoding="ISO-8859-1"?><p:in>\xe9</p:in>',
}
DOCUMENT = """<?xml version="1.0" standalone="no"?>
<!DOCTYPE a PUBLIC " an  id " "outer.dtd" [
<!ELEMENT a (b, (c | d)*, e?)+> <!ELEMENT b (#PCDATA | c)*> <!NOTATION gif SYSTEM "viewer">
<!ATTLIST a kind (x | y) "x" ids NMTOKENS #IMPLIED>
<!ENTITY % more "<!ENTITY near '<b>&#233;&amp;</b>'>"> %more;
<!ENTITY part SYSTEM "part.xml"> <!ENTITY picture SYSTEM "p.gif" NDATA gif>
]><a xmlns:p="urn:p" ids=" 1  2 " p:q="a\tb&#9;">one\r\ntwo&near;&far;&part;&unknown;<![CDATA[<]]]><?go on?><!--c--></a>
"""


def events(document, piece_size):
    def read_entity(context, base, system_id, public_id):
        return parser.ExternalEntityParserCreate(context).Parse(EXTERNAL[system_id], True)

    parser, found = pyexpat.ParserCreate(namespace_separator=" "), []
    for name in dir(parser):
        if name.endswith("Handler") and not name.startswith("Default"):
            setattr(parser, name, lambda *details, name=name: found.append((name[:-7], *details)) or 1)
    parser.ExternalEntityRefHandler, parser.buffer_text = read_entity, True
    parser.SetParamEntityParsing(pyexpat.XML_PARAM_ENTITY_PARSING_ALWAYS)
    for start in range(0, len(document), piece_size):
        parser.Parse(document[start : start + piece_size])
    parser.Parse(b"", True)
    return found


def without_text(found):
    return [event for event in found if event[0] != "CharacterData"]


whole = events(DOCUMENT.encode(), 10_000)
print(*map(ascii, whole), sep="\n")
print("the same in pieces:", without_text(events(DOCUMENT.encode("utf-16"), 7)) == without_text(whole))

LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(6))
for document in [
    '<a xmlns:="u"/>',
    '<?xml version="1.0"encoding="utf-8"?><a/>',
    '<!DOCTYPE a PUBLIC "a{b" "c"><a/>',
    '<?xml version="1.0" encoding="utf-8"?><a/>'.encode("utf-16"),
    "<a>\n <b></a>",
    "<a x='1' x='2'/>",
    "<a xmlns:p='u' xmlns:q='u' p:x='1' q:x='2'/>",
    "<p:a/>",
    "<a>]]></a>",
    "<a>&#0;</a>",
    "<a/><b/>",
    "<a><![CDATA[",
    b"<a>\xff</a>",
    b"<a>\xe2\x82",
    " <?xml version='1.0'?><a/>",
    "<!DOCTYPE a [<!ENTITY e '&e;'>]><a>&e;</a>",
    "<!DOCTYPE a [<!ENTITY e '<b>'>]><a>&e;</b></a>",
    "<!DOCTYPE a [<!ELEMENT a (b, c | d)>]><a/>",
    "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>",
    f"<!DOCTYPE a [<!ENTITY e0 '{'ha' * 50_000}'>{LAUGHS}]><a>&e6;</a>",
    "",
]:
    attempt(ET.fromstring, document)

show_each(
    r"""
root = ET.XML('<a xmlns="u" k="v">x<b>y<!--c-->z</b>t<c n="1"/><b/></a>')
root.tag, root.items(), root.keys(), [child.tag for child in root], list(root.itertext()), len(root)
root.findtext("{u}b"), root.find("{u}c").attrib, len(root.findall("{*}b")), [each.text for each in root.iter("{u}b")]
root[1:] = [ET.Element("d", {"p": "1"}, q="2")]; root.insert(0, ET.Comment("note")); ET.SubElement(root, "e").tail = "!"
ET.tostring(root), ET.tostring(copy.deepcopy(root)) == ET.tostring(root)
ET.tostring(pickle.loads(pickle.dumps(root[1])))
root.insert(0, "text")
root[5]
root.colour = "red"
[(event, getattr(it, "tag", it)) for event, it in ET.iterparse(io.BytesIO(b'<a xmlns:p="u"><p:b/></a>'), ["start-ns", "end"])]
ET.tostring(ET.XML("<a>x<!--c-->y</a>", ET.XMLParser(target=ET.TreeBuilder(insert_comments=True))))
""",
    **globals(),
)
