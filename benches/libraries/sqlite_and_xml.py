"""Times SQLite's inserts and queries, and ElementTree's parsing. Prints the best of five runs of each, in seconds."""

import io
import pyexpat
import sqlite3
import time
import xml.etree.ElementTree as ET

ROWS = [(n, f"name {n}", n / 7) for n in range(100_000)]
ITEMS = (
    f'<item id="{n}" kind="k{n % 9}">\n  <name>Item {n} &amp; co</name>\n  <m:price>{n}.5</m:price>\n</item>\n'
    for n in range(40_000)
)
DOCUMENT = f'<?xml version="1.0"?>\n<shop xmlns:m="urn:money">\n{"".join(ITEMS)}</shop>'.encode()


def new_table():
    db = sqlite3.connect(":memory:")
    db.execute("create table t(id integer primary key, name text, score real)")
    return db


def insert_one_by_one():
    db = new_table()
    for row in ROWS:
        db.execute("insert into t values (?, ?, ?)", row)
    db.commit()
    db.close()


def insert_many():
    db = new_table()
    db.executemany("insert into t values (?, ?, ?)", ROWS)
    db.commit()
    db.close()


def query_by_key():
    for key in range(len(ROWS)):
        filled.execute("select name, score from t where id = ?", (key,)).fetchone()


def query_all():
    for _ in range(3):
        filled.execute("select * from t").fetchall()


def parse_tree():
    ET.fromstring(DOCUMENT)


def parse_incrementally():
    for _, element in ET.iterparse(io.BytesIO(DOCUMENT)):
        element.clear()


def parse_events():
    parser = pyexpat.ParserCreate()
    parser.StartElementHandler = lambda name, attributes: None
    parser.CharacterDataHandler = lambda text: None
    parser.Parse(DOCUMENT, True)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


filled = new_table()
filled.executemany("insert into t values (?, ?, ?)", ROWS)
for work in insert_one_by_one, insert_many, query_by_key, query_all, parse_tree, parse_incrementally, parse_events:
    print(f"{work.__name__:20} {min(seconds(work) for _ in range(5)):.4f}")
filled.close()
