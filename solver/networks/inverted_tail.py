"""P(X > x) from its transform, with an error estimate for each value."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from fluidq.solver.arguments import read_probabilities
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice, NumericalFailureError, TooLargeError
from fluidq.solver.linalg.laplace_inversion import Estimate
from fluidq.solver.networks.exponential_sum import ExponentialSum, fit_exponentials
from fluidq.solver.networks.sojourn import MARGIN, Sojourn

METHOD = "rational inversion of a transform with a branch point"
APPROXIMATE = "approximate_tail"
MOST_STATES = 600

_WARNED_ERROR, _REFUSED_MEAN_ERROR = 1e-6, 1e-3
_NEGLIGIBLE = 1e-280
_MOST_E_FOLDS = 760.0  # Beyond these a float holds nothing.
_SAFETY = 4.0


class InvertedTail:
    """The tail whose transform is that of `sojourn`, and whose value at 0 is `start`.

    With γ just below the decay rate, e^(γx) times the tail varies slowly, so that is what is
    inverted, and a far value keeps its digits. The `mean`, known otherwise, checks the result.
    `doubt` is the relative error of what went into the transform.
    """

    def __init__(self, sojourn: Sojourn, start: float, mean: float, doubt: float) -> None:
        self._sojourn, self.start, self._mean, self._doubt = sojourn, start, mean, doubt
        self.error = 0.0
        """The greatest relative error of the values given so far."""

    @np.errstate(all="ignore")
    def at(self, points: Floats) -> Estimate:
        """A value with no sure digit is raised to an upper bound."""
        values = np.select([points < 0, points == 0], [1.0, self.start], 0.0)
        errors = np.where(points == 0, self._doubt * self.start, 0.0)
        if self.start > _NEGLIGIBLE and (points > 0).any():
            folds = points * self._sojourn.damping
            inside = (points > 0) & (folds < _MOST_E_FOLDS)
            grown, doubts = self._grown(folds[inside])
            fading = np.exp(math.log(self.start) - folds[inside])
            values[inside], errors[inside] = np.minimum(grown * fading, self.start), doubts * fading
        judged = values > _NEGLIGIBLE
        self.error = float((errors[judged] / values[judged]).max(initial=self.error))
        return Estimate(values, errors)

    @np.errstate(all="ignore")
    def quantiles(self, probabilities: ArrayLike) -> Floats:
        tails = 1 - read_probabilities(probabilities)
        points = np.where((tails == 0) & (self.start > 0), np.inf, 0.0)
        if (sought := (tails > 0) & (tails < self.start)).any():

            def excess(folds: Floats, wanted: Floats) -> Floats:
                grown = np.where(folds > 0, self._grown(folds.ravel())[0].reshape(folds.shape), 1)
                return np.asarray(np.log(grown) - folds - wanted)

            wanted = np.log(tails[sought] / self.start)
            folds = find_root(excess, (0.0, _MOST_E_FOLDS), args=(wanted,)).x
            points[sought] = folds / self._sojourn.damping
            self.at(points[sought])
        return points

    def notices(self, what: str) -> tuple[Notice, ...]:
        if self.error <= _WARNED_ERROR:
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
        errors = errors + abs(values) * (self._doubt + _SAFETY * mean_error * (1 + folds))
        ceiling = np.maximum(values, 0.0) + errors
        return np.where(errors < values, values, ceiling), np.where(
            errors < values, errors, ceiling
        )

    @cached_property
    def _fit(self) -> tuple[ExponentialSum, float]:
        """The sum, in units of the margin, and how far its integral is from the mean."""
        sojourn = self._sojourn
        if (size := len(sojourn.rates)) > MOST_STATES:
            raise TooLargeError(
                f"A tail behind other traffic is found for {MOST_STATES} states at most, and this "
                f'one needs {size:,}. Use fewer sources or phases. The means, with "curves": null '
                "or with no times, have no such limit."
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
