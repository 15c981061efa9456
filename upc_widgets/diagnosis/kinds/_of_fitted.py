"""The fitted values, for the faults that lie along them."""

import pandas as pd

from upc_widgets._types import FloatArray
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._words import in_points
from upc_widgets.uvalues._covariate import Covariate


def standard_predictor(subject: Subject) -> FloatArray | None:
    """Each draw's linear predictor, standardised; None if there is none or it does not vary between rows."""
    return None if subject.scale is None else subject.scale.standard_predictor


def fitted_column(subject: Subject) -> Column:
    """The averaged fitted values, which serve sentences and pictures but no test."""
    assert subject.scale is not None
    scale = subject.scale
    fitted = scale.fitted if scale.trials is None or not in_points(subject) else scale.fitted / scale.trials
    return Column(Covariate("fitted value", pd.Series(fitted)))
