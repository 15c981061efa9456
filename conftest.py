import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace: dict[str, object]) -> None:
    doctest_namespace.update(np=np, stats=stats, upc=upc)
