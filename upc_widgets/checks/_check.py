"""What all checks share: they are small immutable values that know how to plan their own test."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar, Literal, Self

import numpy as np

from upc_widgets._errors import InputError, require_choice
from upc_widgets._keywords import require_keywords
from upc_widgets._types import FloatArray
from upc_widgets.checks._format import format_test
from upc_widgets.checks._rows import Rows
from upc_widgets.checks._selection import Selection, in_words
from upc_widgets.checks._strata import Strata
from upc_widgets.checks._summary import Summary
from upc_widgets.uvalues._collection import UValues, require_count

Where = Mapping[str, Any] | None
Test = str | Callable[..., Any]
View = Literal["histogram", "covariate", "pairs", "map", "elements"]
# One statistic and one p-value per draw.
Measured = tuple[FloatArray, FloatArray]

ASPECTS = ("level", "spread")


@dataclass(frozen=True)
class Plan:
    """A check bound to u-values and found able to run. The slow parts wait until they are called."""

    rows: Rows
    test: str
    n: int
    measure: Callable[[], Measured]
    strata: Callable[[], Strata]
    # The plot that goes beside the ECDFs, and the covariates that it draws.
    view: View
    view_of: tuple[str, ...] = ()
    # `n` in words, if it is not a plain count of rows.
    size: str | None = None
    # Replaces the usual summary. It is given the number of draws in all chunks together.
    summary: Callable[[int], Summary] | None = None


@dataclass(frozen=True, repr=False)
class Check(ABC):
    """The base of every check. Its own members are private."""

    _TESTS: ClassVar[tuple[str, ...]] = ()
    # The fields that may hold a tuple of names, and whether `test` may be a function.
    _TUPLES: ClassVar[tuple[str, ...]] = ()
    _TAKES_FUNCTION: ClassVar[bool] = False
    # Completes "No evidence that ...".
    _CLAIM: ClassVar[str]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        require_keywords(cls.__name__, kwargs, [field.name for field in fields(cls)])
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, self._normalised(field.name, value))

    def _normalised(self, field: str, value: Any) -> Any:
        match field:
            case "where":
                return Selection(value) or None
            case "select":
                return Selection(value)
            case "lag" | "neighbors":
                return require_count(field, value)
            case "aspect":
                require_choice("aspect", value, ASPECTS)
            case "test" if callable(value) and self._TAKES_FUNCTION:
                return value
            case "test":
                require_choice(f"{type(self).__name__} test", value, self._TESTS)
            case _ if isinstance(value, tuple | list) and field in self._TUPLES:
                names = tuple(self._name(field, name) for name in value)
                if not names or len(set(names)) < len(names):
                    raise InputError(f"{field} must name each one once, and at least one, not {value!r}.")
                return names
        return self._name(field, value)

    def _name(self, field: str, value: Any) -> str:
        # Columns that are named by numbers are known by their text.
        if not isinstance(value, str | int | float | np.number):
            wanted = "a name or a tuple of names" if field in self._TUPLES else "a name"
            raise InputError(f"{type(self).__name__}'s {field} must be {wanted}, not {type(value).__name__}.")
        return str(value)

    def __repr__(self) -> str:
        parts = []
        for field in fields(self):
            value = getattr(self, field.name)
            code = function_name(value) if callable(value) else repr(value)
            if field.default is MISSING:
                parts.append(code)
            elif value != field.default:
                parts.append(f"{field.name}={code}")
        return f"{type(self).__name__}({', '.join(parts)})"

    @abstractmethod
    def _plan(self, uv: UValues) -> Plan:
        """Bind to u-values, or raise an `InputError` that says why the check cannot run."""

    @abstractmethod
    def _subject(self) -> str:
        """A few words that tell this check from others, leaving out its aspect, test and `where`."""

    @abstractmethod
    def _finding(self, summary: Summary, statistics: FloatArray) -> str:
        """What a small p-value suggests, as a sentence with no capital and no full stop."""

    def _relatives(self) -> dict[str, "Check"]:
        """Checks whose p-values are worth showing in a strip beside this one's, by short label."""
        return {}

    @property
    def _spread(self) -> bool:
        return getattr(self, "aspect", None) == "spread"

    @property
    def _blocks(self) -> tuple[str, ...]:
        """The blocks that `where` selects from."""
        return as_tuple(getattr(self, fields(self)[0].name))

    @property
    def _title(self) -> str:
        test, where = getattr(self, "test", None), getattr(self, "where", None)
        asides = ["spread"] if self._spread else []
        if test is not None and test != self._TESTS[0]:
            asides.append(function_name(test) if callable(test) else format_test(test))
        title = self._subject() + (f" ({', '.join(asides)})" if asides else "")
        return f"{title}, where {in_words(where)}" if where else title

    def _summary(self, plan: Plan, n_draws: int) -> Summary:
        if plan.summary is not None:
            return plan.summary(n_draws)
        strata = plan.strata()
        return Summary(plan.rows.block.role, strata.phrases(), self._spread, strata.counts())


def as_tuple(names: str | tuple[str, ...]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names


def function_name(function: Callable[..., Any]) -> str:
    return str(getattr(function, "__name__", None) or repr(function))


def require_check(check: Any) -> Check:
    if not isinstance(check, Check):
        raise InputError(f'expected a check, such as upc.Uniformity("y"), not {check!r}.')
    return check


def require_checks(checks: Any) -> list[Check]:
    if isinstance(checks, Check | str) or not hasattr(checks, "__iter__"):
        checks = [checks]
    return [require_check(check) for check in checks]
