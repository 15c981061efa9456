"""What all checks share: they are small immutable values that know how to plan their own test."""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, ClassVar, Self

from upc_widgets._errors import InputError
from upc_widgets._format import as_code, function_name
from upc_widgets._keywords import require_keywords
from upc_widgets._source import annotation_of, record_origin
from upc_widgets._types import FloatArray
from upc_widgets.checks._names import as_tuple
from upc_widgets.checks._options import Option, option_for
from upc_widgets.checks._plan import Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._selection import in_words
from upc_widgets.uvalues._fit import Fit


@dataclass(frozen=True, repr=False)
class Check(ABC):
    """The base of every check. To write one of your own, subclass `BlockCheck`.

    A check is a question, and holds no data: give it to `run`, `report` or `explore`. It is frozen and
    hashable, and its `repr` is the code that rebuilds it.

    Examples
    --------
    >>> check = upc.Dependence("y", "age", where={"sex": "F"})
    >>> isinstance(check, upc.Check)
    True
    >>> check
    Dependence('y', 'age', where={'sex': 'F'})
    """

    # Completes "No evidence that ...".
    _CLAIM: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        record_origin(cls)
        # `dataclass` writes a repr only for a class that has none of its own.
        if "__repr__" not in vars(cls):
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]
        if own := vars(cls).get("__post_init__"):

            @functools.wraps(own)
            def cleaned_first(self: Check) -> None:
                Check.__post_init__(self)
                own(self)

            cls.__post_init__ = cleaned_first  # type: ignore[method-assign]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        require_keywords(cls.__name__, kwargs, options_of(cls))
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, option in options_of(type(self)).items():
            object.__setattr__(self, name, option.clean(type(self).__name__, name, getattr(self, name)))

    def __repr__(self) -> str:
        return code_of(self)

    @abstractmethod
    def _plan(self, fit: Fit) -> Plan:
        """Bind to u-values, or raise an `InputError` that says why the check cannot run."""

    @abstractmethod
    def _subject(self) -> str:
        """A few words that tell this check from others, leaving out its aspect, test and `where`."""

    @abstractmethod
    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        """What a small p-value suggests, as a sentence with no capital and no full stop."""

    def _relatives(self) -> dict[str, "Check"]:
        """Checks whose p-values are worth showing in a strip beside this one's, by short label."""
        return {}

    def _alternatives(self, fit: Fit) -> Iterator["Check"]:
        """Other ways to ask the same question, for the explorer to try if this one cannot run."""
        return iter(())

    def _asides(self) -> list[str]:
        options, given = options_of(type(self)), given_fields(self)
        # The aspect changes the question, so it reads best before the test.
        names = sorted(given, key=lambda name: name != "aspect")
        return [aside for name in names if (aside := options[name].aside(given[name]))]

    @property
    def _spread(self) -> bool:
        return getattr(self, "aspect", None) == "spread"

    @property
    def _blocks(self) -> tuple[str, ...]:
        return as_tuple(getattr(self, fields(self)[0].name))

    def _definition(self) -> "Definition":
        asides, where = self._asides(), getattr(self, "where", None)
        title = self._subject() + (f" ({', '.join(asides)})" if asides else "")
        return Definition(
            f"{title}, where {in_words(where)}" if where else title,
            self._CLAIM,
            self._blocks,
            lambda fit: replace(self._plan(fit), spread=self._spread),
            self._symptom,
            self._relatives,
            self._alternatives,
        )


@dataclass(frozen=True)
class Definition:
    """What the rest of the package may ask of a check. `Check` says what each part means."""

    title: str
    claim: str
    # The blocks that `where` selects from.
    blocks: tuple[str, ...]
    plan: Callable[[Fit], Plan]
    symptom: Callable[[Summary, FloatArray], str]
    relatives: Callable[[], dict[str, Check]]
    alternatives: Callable[[Fit], Iterator[Check]]


def definition_of(check: Check) -> Definition:
    return check._definition()  # noqa: SLF001


@functools.lru_cache(maxsize=256)
def options_of(kind: type[Check]) -> dict[str, Option]:
    """Each field's option, in the fields' order."""
    if "__dataclass_fields__" not in vars(kind) and inspect.get_annotations(kind):
        raise InputError(f"{kind.__name__} has fields of its own. Put @dataclass(frozen=True) above it.")
    return {f.name: option_for(f.name, annotation_of(kind, f)) for f in fields(kind) if f.init}


def required_fields(kind: type[Check]) -> list[str]:
    return [f.name for f in fields(kind) if f.init and f.default is MISSING and f.default_factory is MISSING]


def given_fields(check: Check) -> dict[str, Any]:
    """The fields that do not hold their defaults, with `where` last."""
    own = sorted((f for f in fields(check) if f.init), key=lambda f: f.name == "where")
    return {f.name: getattr(check, f.name) for f in own if getattr(check, f.name) != f.default}


def code_of(check: Check, name_of: Callable[[Any], str] = function_name) -> str:
    """The call that rebuilds a check. `name_of` names its class, and any function that it holds."""
    positional = {f.name for f in fields(check) if not f.kw_only} & set(required_fields(type(check)))
    parts = [
        ("" if name in positional else f"{name}=") + as_code(value, name_of)
        for name, value in given_fields(check).items()
    ]
    return f"{name_of(type(check))}({', '.join(parts)})"


def require_check(check: Any) -> Check:
    if not isinstance(check, Check):
        raise InputError(f'expected a check, such as upc.Uniformity("y"), not {check!r}.')
    return check


def require_checks(checks: Any) -> list[Check]:
    if isinstance(checks, Check | str) or not hasattr(checks, "__iter__"):
        checks = [checks]
    return [require_check(check) for check in checks]
