"""The fitted values, for the faults that lie along them."""

import numpy as np
import pandas as pd

from upc_widgets._types import FloatArray
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._words import in_points
from upc_widgets.uvalues._covariate import Covariate


def standard_predictor(subject: Subject) -> FloatArray | None:
    """Each draw's linear predictor, standardised; None if there is none or it does not vary between rows."""
    if subject.scale is None:
        return None
    predictor = subject.scale.predictor
    spreads = predictor.std(axis=1, keepdims=True)
    if spreads.min() <= 1e-12 * np.abs(predictor).max():
        return None
    return np.asarray((predictor - predictor.mean(axis=1, keepdims=True)) / spreads.mean())


def fitted_column(subject: Subject) -> Column:
    """The averaged fitted values, which serve sentences and pictures but no test."""
    assert subject.scale is not None
    scale = subject.scale
    fitted = scale.fitted if scale.trials is None or not in_points(subject) else scale.fitted / scale.trials
    return Column(Covariate("fitted value", pd.Series(fitted)))
