"""P(X > x) from its transform, with an error estimate for each value."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_probabilities
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice, NumericalFailureError, TooLargeError
from fluidq.solver.limits import INVERTED_TAIL_STATES
from fluidq.solver.linalg.laplace_inversion import Estimate
from fluidq.solver.networks.exponential_sum import ExponentialSum, fit_exponentials
from fluidq.solver.networks.sojourn import MARGIN, Sojourn
from fluidq.solver.quantile_search import least_levels
from fluidq.solver.tolerances import NEGLIGIBLE, WARNED_GENEROUS_ESTIMATE

METHOD = "rational inversion of a transform with a branch point"
APPROXIMATE = "approximate_tail"

_REFUSED_MEAN_ERROR = 1e-3
_MOST_E_FOLDS = 760.0  # Beyond these a float holds nothing.
_SAFETY = 4.0


class InvertedTail:
    """The tail whose transform is that of `sojourn`, and whose value at 0 is `start`.

    With γ just below the decay rate, e^(γx) times the tail varies slowly, so that is what is
    inverted, and a far value keeps its digits. The `mean`, known otherwise, checks the result.
    `input_error` is the relative error of what went into the transform.
    """

    def __init__(self, sojourn: Sojourn, start: float, mean: float, input_error: float) -> None:
        self._sojourn, self.start, self._mean, self._input_error = sojourn, start, mean, input_error
        self.error = 0.0
        """The greatest relative error of the values given so far."""

    @np.errstate(all="ignore")
    def at(self, points: Floats) -> Estimate:
        """The values that an answer gives, which `error` then covers."""
        found = self._estimate(points)
        judged = found.values > NEGLIGIBLE
        self.error = float((found.errors[judged] / found.values[judged]).max(initial=self.error))
        return found

    @np.errstate(all="ignore")
    def _estimate(self, points: Floats) -> Estimate:
        """A value with no sure digit is raised to an upper bound."""
        values = np.select([points < 0, points == 0], [1.0, self.start], 0.0)
        errors = np.where(points == 0, self._input_error * self.start, 0.0)
        if self.start > NEGLIGIBLE and (points > 0).any():
            folds = points * self._sojourn.damping
            inside = (points > 0) & (folds < _MOST_E_FOLDS)
            grown, grown_errors = self._grown(folds[inside])
            fading = np.exp(math.log(self.start) - folds[inside])
            values[inside], errors[inside] = (
                np.minimum(grown * fading, self.start),
                grown_errors * fading,
            )
        return Estimate(values, errors)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        def tails(points: Floats) -> tuple[Floats, Floats]:
            ccdf = self._estimate(points).values
            return 1 - ccdf, ccdf

        shares = read_probabilities(probabilities)
        points = least_levels(tails, shares, 1 / self._sojourn.damping)
        self.at(points[points > 0])
        return np.where((shares == 1) & (self.start > 0), np.inf, points)

    def notices(self, what: str) -> tuple[Notice, ...]:
        if self.error <= WARNED_GENEROUS_ESTIMATE:
            return ()
        detail = (
            f"The tail of {what} may be off by {self.error:.0e} of its size. A value with no sure "
            "digit is an upper bound."
        )
        return (Notice(APPROXIMATE, detail),)

    def _grown(self, folds: Floats) -> tuple[Floats, Floats]:
        """At x = `folds`/γ: e^(γx) times the tail over its start, and the error of that."""
        fitted, mean_error = self._fit
        values, errors = fitted.at(folds * MARGIN)
        errors = errors + abs(values) * (self._input_error + _SAFETY * mean_error * (1 + folds))
        ceiling = np.maximum(values, 0.0) + errors
        return np.where(errors < values, values, ceiling), np.where(
            errors < values, errors, ceiling
        )

    @cached_property
    def _fit(self) -> tuple[ExponentialSum, float]:
        """The sum, in units of the margin, and how far its integral is from the mean."""
        sojourn = self._sojourn
        if (size := max(sojourn.work.exits.shape)) > INVERTED_TAIL_STATES:
            raise TooLargeError(
                f"A tail behind other traffic is found for {INVERTED_TAIL_STATES} states at most, "
                f"and this one needs {size:,}. Use fewer sources or phases. The means, with "
                '"curves": null or with no times, have no such limit.'
            )
        unit = MARGIN * sojourn.damping
        fitted = fit_exponentials(
            lambda omega: (
                sojourn.transform(1j * unit * omega - sojourn.damping) * unit / self.start
            ),
            sojourn.fastest_rate / unit,
        )
        mean = self.start / unit * float((fitted.weights / (1 / MARGIN - fitted.poles)).sum().real)
        if not (mean_error := abs(mean / self._mean - 1)) < _REFUSED_MEAN_ERROR:
            raise NumericalFailureError(
                "A tail behind other traffic does not add up to its exact mean, so it is withheld. "
                'Narrow the spread of the rates, or ask for the means alone with "curves": null.'
            )
        return fitted, mean_error
