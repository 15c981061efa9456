"""A Bambi model's data frame as covariates, for its rows and for its groups."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from upc_widgets._errors import listed, quoted
from upc_widgets.adapters._leaks import is_recoding


class Covariates(NamedTuple):
    frame: pd.DataFrame
    # The columns that are made from the outcome, each with the reason.
    leaks: dict[str, str]
    notes: tuple[str, ...] = ()


def fitted_rows(model: Any, design: Any) -> pd.DataFrame:
    """`model.data` still has the rows that `dropna` removed."""
    data: pd.DataFrame = model.data
    if len(design.data) == len(data):
        return data
    return data[data[[c for c in data if c in design.model.var_names]].notna().all(axis=1)]


def response_columns(data: pd.DataFrame, designs: list[Any]) -> list[Any]:
    """The columns that the response names. One that is also a predictor is given, so it can be checked."""
    given = set().union(*(term.var_names for design in designs for term in design.model.terms))
    return [c for c in data if c in designs[0].response.term.var_names - given]


def row_table(data: pd.DataFrame, response: Any, named: list[Any]) -> Covariates:
    leaks = {str(c): f"{quoted(c)} is named in the response" for c in named}
    keeps_columns = response.name.startswith(("p(", "prop", "censored(", "truncated("))
    if keeps_columns or sum(c in response.term.var_names for c in data) < 2 or not named:
        return Covariates(data, leaks)
    note = f"Left out of the covariates, as parts of the response: {listed(named)}."
    return Covariates(data.drop(columns=named), {}, (note,))


def group_codes(term: Any) -> Any:
    """Each row's place among the groups. With `a:b`, every pair of levels is a group, seen or not."""
    return np.asarray(term.grouper.argmax(axis=1)).ravel()


def group_table(term: Any, data: pd.DataFrame, named: list[Any]) -> Covariates:
    """The columns that are constant within each group, with a row for each group."""
    codes, grouping = group_codes(term), term.term.factor.var_names
    seen, first = np.unique(codes, return_index=True)
    # With one row in most groups, even a copy of the outcome would look like a trait of the group.
    is_repeated = len(data) >= 2 * len(seen)
    constant = []
    for column in (c for c in data if c in grouping or (is_repeated and c not in named)):
        try:
            if data[column].groupby(codes).nunique(dropna=False).max() == 1:
                constant.append(column)
        except TypeError:
            continue
    frame = data[constant].iloc[first].set_axis(seen)
    outcomes = data[named].select_dtypes(["number", "bool"]).astype(float).groupby(codes)
    summaries = [x.to_numpy() for how in ("mean", "sum") for _, x in outcomes.agg(how).items()]
    leaks = {
        str(c): f"{quoted(c)} is the group's mean or total of the outcome"
        for c in constant
        if c not in grouping
        and frame[c].dtype.kind in "iuf"
        and any(is_recoding(frame[c], x) for x in summaries)
    }
    return Covariates(frame.reindex(range(len(term.groups))).reset_index(drop=True), leaks)
