"""Putting a program together."""

import re


def indent(lines: list[str]) -> list[str]:
    return ["    " + line for line in lines]


def words(lines: list[str]) -> set[str]:
    return set(re.findall(r"\w+", "\n".join(lines)))


def with_definitions(lines: list[str], definitions: dict[str, str]) -> str:
    """Adds the definitions that the lines name, directly or not. A definition may use only earlier ones."""
    needed = words(lines)
    for name, definition in reversed(definitions.items()):
        if name in needed:
            needed |= words([definition])
    return "\n".join([*(definition for name, definition in definitions.items() if name in needed), *lines]) + "\n"
