"""Editing the text of a formula, so that the rest of it stays as its author wrote it."""

import re
from collections.abc import Iterable

# A quoted name or string is one token, whatever it holds.
_TOKENS = re.compile(r"`[^`]*`|'[^']*'|\"[^\"]*\"|.", re.DOTALL)


def _split(text: str, separator: str) -> list[str]:
    """At each separator that is outside all brackets."""
    parts, depth = [""], 0
    for token in _TOKENS.findall(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == separator and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _key(term: str) -> str:
    return "".join(token for token in _TOKENS.findall(term) if not token.isspace())


def with_terms(formula: str, terms: Iterable[str], replaces: str | None = None) -> str:
    response, right = _split(formula, "~")
    kept = _split(right, "+")
    for term in terms:
        if _key(term) in map(_key, kept):
            continue
        redundant = {_key(replaces or "")}
        if term == "1":
            redundant.add("0")
            kept = [re.sub(r"\s*-\s*1$", "", old) for old in kept]
        elif term.startswith("(") and len(sides := _split(term[1:-1], "|")) == 2:
            # (x|g) has the intercepts too.
            redundant.add(_key(f"(1|{sides[1]})"))
        place = next((i for i, old in enumerate(kept) if _key(old) in redundant), len(kept))
        kept[place : place + 1] = [term]
    return f"{response} ~ {' + '.join(kept)}"


def identifiers(formula: str) -> set[str]:
    return set(re.findall(r"[^\W\d]\w*", formula))
