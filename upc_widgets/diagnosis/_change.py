"""What mending a finding changes in a formula, and how columns are written there."""

import keyword
from dataclasses import dataclass
from typing import Literal

from upc_widgets.diagnosis._column import Column
from upc_widgets.uvalues._table import INDEX

FamilyChange = Literal["wider", "more zeros", "fewer zeros", "heavier tails"]
# What Bambi calls the parameter that sets each family's spread, or that of the family that it would become.
SPREAD_PARAMETERS = {
    **dict.fromkeys(["normal", "student_t", "lognormal"], "sigma"),
    **dict.fromkeys(["poisson", "negative_binomial", "gamma", "weibull"], "alpha"),
    **dict.fromkeys(["beta", "binomial", "beta_binomial"], "kappa"),
    "laplace": "b",
    "wald": "lam",
}


@dataclass(frozen=True)
class Change:
    # For the mean. The first is the one that matters, and any others are what it builds on.
    terms: tuple[str, ...] = ()
    # A term of the mean that the new ones make redundant.
    replaces: str | None = None
    # For the formula of the family's parameter of spread.
    spread: str | None = None
    family: FamilyChange | None = None
    # The covariates that the terms name.
    columns: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, columns: list[Column], *terms: str, replaces: str | None = None, spread: str | None = None
    ) -> "Change | None":
        """None if a formula cannot name one of the columns."""
        names = tuple(column.name for column in columns)
        if any(name == INDEX or "`" in name or not name.isprintable() for name in names):
            return None
        return cls(terms, replaces, spread, None, names)


def is_of_spread(block: str) -> bool:
    """Whether a block holds group effects of a formula other than the mean's, as in "sigma_1|g"."""
    return (
        "|" in block
        and block.split("_")[0] in {*SPREAD_PARAMETERS.values(), "nu", "psi"}
        and "_" in block.split("|")[0]
    )


def as_name(name: str) -> str:
    """A column's name, which stays a name whatever it looks like."""
    is_plain = name.isascii() and name.isidentifier() and name[0] != "_" and not keyword.iskeyword(name)
    return name if is_plain else f"`{name}`"


def as_numeric(column: Column) -> str:
    is_stored_so = column.covariate.stored.dtype.kind in "iuf"
    return as_name(column.name) if is_stored_so else f"upc.as_number({as_name(column.name)})"


def as_factor(column: Column) -> str:
    is_stored_so = column.covariate.stored.dtype.kind not in "iufMm"
    return as_name(column.name) if is_stored_so else f"C({as_name(column.name)})"


def as_term(column: Column) -> str:
    if column.is_number or (column.n_levels == 2 and column.covariate.stored.dtype.kind in "iuf"):
        return as_numeric(column)
    return as_factor(column)
