"""The curves that theory draws beside a simulation. Code decides on their kinds, not their text."""

from typing import Literal, NamedTuple

CurveKind = Literal[
    "bound",  # The least large-sample variance. The estimator attains it, unless it has a…
    "variance",  # …large-sample variance of its own, as it does under non-normal errors.
    "other_bound",  # A bound for other asymptotics or other data, drawn for comparison.
    "normal",  # The estimator's large-sample normal law.
    "other_normal",  # The normal law that a simpler formula believes in.
]


class TheoryCurve(NamedTuple):
    """One curve of theory. An estimator has at most one of each kind.

    Attributes:
        kind: What the curve claims.
        label: Its name in a legend or table.
        phrase: Its name inside a sentence.
    """

    kind: CurveKind
    label: str
    phrase: str


INFORMATION_BOUND = TheoryCurve("bound", "Information bound", "the information bound")
ASYMPTOTIC_NORMAL = TheoryCurve("normal", "Asymptotic normal", "the asymptotic normal curve")
