"""The kinds of fault, one class to a file; the `_of_` files hold what several share."""

from upc_widgets.diagnosis._fault import Fault
from upc_widgets.diagnosis.kinds._curve import Curve
from upc_widgets.diagnosis.kinds._dispersion import Dispersion
from upc_widgets.diagnosis.kinds._group import Group
from upc_widgets.diagnosis.kinds._interaction import Interaction
from upc_widgets.diagnosis.kinds._levels import Levels
from upc_widgets.diagnosis.kinds._link import Link
from upc_widgets.diagnosis.kinds._outliers import Outliers
from upc_widgets.diagnosis.kinds._prior import Prior
from upc_widgets.diagnosis.kinds._season import Season
from upc_widgets.diagnosis.kinds._serial import Serial
from upc_widgets.diagnosis.kinds._skew import Skew
from upc_widgets.diagnosis.kinds._slopes import Slopes
from upc_widgets.diagnosis.kinds._spatial import Spatial
from upc_widgets.diagnosis.kinds._spread import Spread
from upc_widgets.diagnosis.kinds._tails import Tails
from upc_widgets.diagnosis.kinds._term import Term
from upc_widgets.diagnosis.kinds._zeros import Zeros

KINDS: tuple[type[Fault], ...] = (
    Prior,
    Term,
    Curve,
    Interaction,
    Group,
    Slopes,
    Levels,
    Season,
    Link,
    Dispersion,
    Spread,
    Serial,
    Spatial,
    Zeros,
    Skew,
    Tails,
    Outliers,
)
