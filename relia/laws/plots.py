"""The curves of a lifetime law."""

import numpy as np

from relia.charts import Curve, Panel, chart
from relia.laws.law import Law
from relia.quadrature import Floats


def life_span(law: Law, times: Floats, points: int = 300) -> Floats:
    """From 0 to the last of `times`, or else to where nearly all have failed."""
    end = times.max(initial=0)
    if not end:
        late = law.quantile([0.5, 0.99])
        end = min(late[1], 8 * late[0]) if late[0] > 0 else late[1]
    if not 0 < end < np.inf:
        end = 1.5 * law.landmarks[law.landmarks < 1e300].max(initial=0) or 1.0
    return np.linspace(0, end, points + 1)


def life_chart(title: str, law: Law, times: Floats, points: int = 300) -> str:
    span = life_span(law, times, points)
    works, failed = law.chance(span)
    return chart(
        title,
        Panel("time", "reliability R", [Curve(span, works)], (0, 1.02)),
        Panel("time", "unreliability F", [Curve(span, failed)], (0, 1.02)),
        Panel("time", "density f", [Curve(span, law.density(span))]),
        Panel("time", "hazard λ", [Curve(span, law.hazard(span))]),
    )
