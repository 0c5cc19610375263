from _check import show_each

show_each(r"""
import csv, io, json, string, unicodedata
json.dumps({"a": [1, 2.5, None, True, "é\n😀"], 3: {}, None: (10**20, float("inf"))}), json.dumps("é\x01", ensure_ascii=False)
json.dumps({"b": [1, []], "a": {"c": 1}}, indent=1, sort_keys=True), json.dumps([{1}], default=sorted, separators=(",", ":"))
json.loads(' {"a": [1, -0.5e1, 123456789012345678901, "\\u00e9\\ud83d\\ude00\\n→"], "b": {}, "c": NaN} '), json.loads('{"a": 1.5}', object_pairs_hook=list, parse_float=str)
json.loads("[1,]")
json.loads('{"a" 1}')
json.loads('"a\\q"')
json.loads('"a')
json.loads("[1 2]")
json.loads("")
json.dumps({(1,): 2})
json.dumps([object])
loop = []; loop.append(loop); json.dumps(loop)
list(csv.reader(['a,"b ""c""', 'd",,e', "", "1"])), list(csv.reader(["1;\\;x"], delimiter=";", escapechar="\\"))
out = io.StringIO(); csv.writer(out).writerows([[1, 'a"b', None, "x,y"], [""]]); csv.writer(out, quoting=csv.QUOTE_NONNUMERIC).writerow([1, "a"])
out.getvalue()
list(csv.reader(['"a"b'], strict=True))
csv.reader([], delimiter="ab")
list(string.Formatter().parse("a{0.b!r:>3}c")), string.Formatter().format("{0[1]}", "ab")
unicodedata.name("é"), unicodedata.lookup("SNOWMAN"), unicodedata.normalize("NFD", "é"), unicodedata.category("→"), unicodedata.numeric("½")
""")
