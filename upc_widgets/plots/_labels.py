"""Shortening names so that they can still be told apart."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from upc_widgets._types import IntArray
from upc_widgets.uvalues._covariate import Covariate

# The most letters of a covariate's name in a plot.
NAME_LENGTH = 30
_MOST_COMPARED = 200
# With a part left out, a range of dates or numbers would read as another range.
_RANGE = re.compile(r"-?\d[-+\d.:eT ]{0,30} to -?\d[-+\d.:eT ]{0,30}")
_WORD = re.compile(r"([A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+(?:\.\d+)?|[^\W\d_]+|.)([\s_.,:/-]*)", re.DOTALL)


def abbreviated(names: Iterable[str], most: int) -> dict[str, str]:
    """Each name in about `most` characters. The words that the names share go first."""
    names = list(dict.fromkeys(names))
    if all(len(name) <= most for name in names):
        return {name: name for name in names}
    words = {name: _WORD.findall(name) for name in names}
    uses = Counter(word for own in words.values() for word in {word for word, _ in own})
    short = {
        name: name if len(name) <= most or _RANGE.fullmatch(name) else _rarest(words[name], uses, most)
        for name in names
    }
    alike = defaultdict(list)
    for name in names:
        alike[short[name]].append(name)
    for group in alike.values():
        if len(group) > 1:
            short |= _differences(group, most)
    return short


def level_labels(covariate: Covariate, codes: IntArray) -> list[str]:
    """For an axis. A level reads the same whichever others are drawn, unless there are very many."""
    among = range(len(covariate.levels)) if len(covariate.levels) <= _MOST_COMPARED else codes.tolist()
    short = abbreviated(map(covariate.label, among), 18)
    return [short[covariate.label(code)] for code in codes.tolist()]


def elided(text: str, most: int) -> str:
    """With its middle left out."""
    start = (most - 1) // 2
    return text if len(text) <= most else f"{text[:start]}…{text[start + 1 - most :]}"


def _rarest(words: Sequence[tuple[str, str]], uses: Counter[str], most: int) -> str:
    def written(kept: set[int]) -> str:
        parts = [
            word + gap * (i + 1 in kept) if i in kept else "…" * (i == 0 or i - 1 in kept)
            for i, (word, gap) in enumerate(words)
        ]
        return "".join(parts)

    def rank(i: int) -> tuple[int, int, int]:
        """Among words as common as each other, those beside a rare one say what it is."""
        beside = min(uses[word] for word, _ in words[max(i - 1, 0) : i + 2])
        return uses[words[i][0]], beside, i

    first, *others = sorted(range(len(words)), key=rank)
    kept = {first}
    for i in others:
        if len(written(kept | {i})) > most:
            break
        kept.add(i)
    return elided(written(kept), most)


def _differences(names: list[str], most: int) -> dict[str, str]:
    letters = enumerate(zip(min(names), max(names), strict=False))
    start = max(next((i for i, (a, b) in letters if a != b), len(min(names))) - 3, 0)
    short = {
        name: "…" * (start > 0) + name[start : start + most - 2] + "…" * (len(name) > start + most - 2)
        for name in names
    }
    return short if len(set(short.values())) == len(names) else {name: name for name in names}


class Aliases:
    """Puts short forms of long names into any text that mentions them."""

    def __init__(self, names: Iterable[str], most: int) -> None:
        self._short = {name: short for name, short in abbreviated(names, most).items() if short != name}
        longest_first = sorted(self._short, key=len, reverse=True)
        self._pattern = re.compile("|".join(map(re.escape, longest_first)))

    def __call__(self, text: str) -> str:
        return self._pattern.sub(lambda found: self._short[found[0]], text) if self._short else text
