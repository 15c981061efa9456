"""The data of the smoking study: the public file, or a simulated cohort of the same shape."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from upc_widgets._errors import InputError, listed
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray
from upc_widgets.files._text import read_lines

DataPath = str | os.PathLike[str] | None

SIMULATED = (
    "These are SIMULATED data, shaped like the smoking study but not from it. For the study itself, give "
    "path=, a copy of smoke_pub.dat."
)
_SOURCE = "smoke_pub.dat, from http://www.stat.columbia.edu/~gelman/arm/examples/smoking/"
_COLUMNS = ["newid", "sex", "parsmk", "wave", "smkreg"]
_PEOPLE = 1760
_ANSWERS_PER_WAVE = (876, 1571, 1601, 1587, 1570, 1525)


@suggests_keywords
def smoking_data(path: DataPath = None) -> pd.DataFrame:
    """The answers that `smoking` fits, one row per person and wave.

    The columns are `newid` (the person), `sex` ("F" or "M"), `parsmk` (1 if a parent smokes), `wave` and
    `smkreg` (1 if the person smokes regularly).

    Parameters
    ----------
    path : path, optional
        A copy of Gelman and Hill's `smoke_pub.dat`. Without it the cohort is simulated, and always the same:
        it follows the third model of `smoking`, with parameters near those that the real data give.

    Returns
    -------
    DataFrame
        The five columns above.

    Examples
    --------
    >>> upc.examples.smoking_data().shape
    (8730, 5)
    """
    frame = _simulated() if path is None else _read(path)
    return frame.assign(sex=np.where(frame["sex"] == 1, "F", "M"))


def predictors(frame: pd.DataFrame) -> FloatArray:
    """`wave` and `parsmk`, each standardised over the rows."""
    columns = frame[["wave", "parsmk"]]
    return ((columns - columns.mean()) / columns.std()).to_numpy(np.float64)


def _simulated() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    answered = np.column_stack([rng.permutation(_PEOPLE) < count for count in _ANSWERS_PER_WAVE])
    person, wave = np.nonzero(answered)
    female, parent_smokes = rng.binomial(1, 0.53, _PEOPLE), rng.binomial(1, 0.36, _PEOPLE)
    at_risk = rng.uniform(size=_PEOPLE) < 0.38
    alpha = np.where(at_risk, rng.normal(-1.4, 2.7, _PEOPLE), rng.normal(-8, 0.5, _PEOPLE))
    frame = pd.DataFrame(
        {"newid": person + 1, "sex": female[person], "parsmk": parent_smokes[person], "wave": wave + 1}
    )
    return frame.assign(
        smkreg=rng.binomial(1, special.expit(alpha[person] + predictors(frame) @ [0.7, 1.15]))
    )


def _read(path: str | os.PathLike[str]) -> pd.DataFrame:
    def refusal(cause: str) -> InputError:
        return InputError(f"cannot use {path} as the smoking data: {cause}. Give a copy of {_SOURCE}.")

    try:
        text = "\n".join(line.text for line in read_lines(Path(path).expanduser()))
        frame = pd.read_csv(io.StringIO(text.replace('"', "").lower()), sep=r"[\s,;]+", engine="python")
    except (OSError, TypeError, ValueError) as error:
        raise refusal(getattr(error, "strerror", None) or str(error)) from error
    # The file calls its second column "sex(1=F)", which R rewrites as "sex.1.F.".
    frame = frame.rename(columns=lambda name: "sex" if name.startswith("sex") else name)
    if missing := [name for name in _COLUMNS if name not in frame]:
        raise refusal(f"it has no column {listed(missing)}")
    frame = frame[_COLUMNS]
    if not all(map(pd.api.types.is_numeric_dtype, frame.dtypes)) or not np.isfinite(frame).all(axis=None):
        raise refusal("some entries are not numbers")
    if not frame[["sex", "parsmk", "smkreg"]].isin([0, 1]).to_numpy().all():
        raise refusal("sex, parsmk and smkreg must be 0 or 1")
    if frame[["wave", "parsmk"]].nunique().min() < 2:
        raise refusal("wave and parsmk must each take two values or more")
    if len(frame[["newid", "sex", "parsmk"]].drop_duplicates()) > frame["newid"].nunique():
        raise refusal("sex or parsmk changes within a person")
    return frame
