"""Objects that nearly have the keys of the objects before them."""

import json

RECORD = '{"id": 1, "name": "a", "tags": [1]}'
ODD_ONES = [
    '{"id": 2, "name": "b"}',
    '{"id": 2, "name": "b", "tags": 3, "more": 4}',
    '{"id": 2, "names": "b", "tags": 3}',
    '{"id": 2, "nam": "b", "tags": 3}',
    '{"id": 2, "tags": 3, "name": "b"}',
    '{"id": 2, "name": "b", "name": "c"}',
    '{"\\u0069d": 2, "n\\u0061me": "b", "tags": 3}',
    '{"id": {"id": 3, "name": "inner", "tags": null}, "name": "\u20ac", "tags": 3}',
    '{"id": 2, "name": "b", "tags"',
    '{"id": 2, "name": "b", "tag',
    '{"id": 2, "name": "b", "tags": 3,}',
    "{}",
]


def after(usual, odd):
    earlier = json.loads(f"[{', '.join([usual] * 20)}]")
    for record in earlier:
        record["added"] = record.pop("id")
    try:
        print(json.loads(odd), json.loads(usual))
    except json.JSONDecodeError as error:
        print(error)


for odd in ODD_ONES:
    after(RECORD, odd)
after(r'{"id": 1, "a\"b": 2}', '{"id": 1, "a"b": 2}')
after(r'{"id": 1, "a\\n": 2}', r'{"id": 1, "a\n": 2}')
after(r'{"id": 1, "a\n": 2}', '{"id": 1, "a\n": 2}')
after('{"id": 1, "id": 2}', '{"id": 3, "id": 4}')
after('{"id": 1, "é": 2}', '{"id": 1, "é": "€"}')
