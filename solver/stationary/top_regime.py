"""A model's last regime at any width, between two ends that are worked out once.

The width between them is written in units of a thin slab, with a slab for each digit and one for
the remainder. Most are laid on the lower end, greatest first, so that nearby widths share the
first few (see `regime.imbedding`). The last digit and the remainder are laid on the upper end.
"""

import math
from collections.abc import Sequence

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.stationary_vector import MOST_JUMPS
from fluidq.solver.model import FluidModel
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.imbedding import Piece, Side, balanced_densities
from fluidq.solver.regime.moment_slab import MomentSlabs
from fluidq.solver.results import Measures
from fluidq.solver.stationary import checks
from fluidq.solver.stationary.borders import roles_of
from fluidq.solver.stationary.density import normalise
from fluidq.solver.stationary.ends import ends_of
from fluidq.solver.stationary.layers import Stretch, build_layers
from fluidq.solver.stationary.measures import measures, moments
from fluidq.solver.stationary.model_stack import ModelStack
from fluidq.solver.stationary.pieces import Pieces, inner_imbalance
from fluidq.solver.tolerances import WARNED_ERROR

_MOST_GROWTH = 1e280


class TopRegime:
    """`model` has any finite buffer. A digit has `bits` bits. `step` is that of even widths."""

    def __init__(
        self, model: FluidModel, censored: CensoredRegime, bits: int, step: float | None
    ) -> None:
        self._censored, self._bits = censored, bits
        self._slabs, self._too_wide = MomentSlabs(censored, step), math.inf
        # The last digit takes all the low bits that do not change between evenly spaced widths.
        self._last_bits = max(bits + 1, math.frexp((step or 0.0) / self._slabs.unit)[1] - 1)
        self._roles, self._lower = roles_of(model), build_layers(model.regimes[:-1])
        self._bottom, self._top = ends_of(
            model, self._roles, self._lower, self._slabs.multiple(1).slab
        )
        self._below, self._above = {0: self._bottom.side}, {0: self._top.side}
        self._last_above = 0, 0.0, self._top.side

    def measures(self, model: FluidModel) -> Measures | None:
        """For the same model with any buffer; None if a check fails or a warning is due."""
        width, unit = float(model.buffer - model.regimes[-1].lower), self._slabs.unit
        if width >= self._too_wide:
            return None
        # Widths that differ by whole units must get the same remainder, despite rounding.
        units, rest = divmod(width + (rounding := 4 * math.ulp(width)), unit)
        rest = rest - rounding if rest > 2 * rounding else 0.0
        units -= 2 + (self._slabs.padding if rest else 0)
        between, last_digit = divmod(int(units), 2**self._last_bits)
        below = self._side_below(between)
        above = self._side_above(last_digit, rest, rounding)
        if not below.growth < _MOST_GROWTH:
            self._too_wide = width
            return None
        if (meeting := balanced_densities(self._censored, below, above)) is None:
            return None
        under, over = [*below.descend(meeting)][::-1], [*above.descend(meeting)]
        inner = np.array([*(v for _, v in under), meeting, *(v for _, v in over)])
        # With more growth than this, a density that underflowed could have mattered.
        if not below.growth * above.growth < min(MOST_JUMPS * inner.max(), _MOST_GROWTH):
            return None
        end = self._slabs.multiple(1)
        pieces = [end, *(piece for piece, _ in under + over), end]
        return self._read(model, pieces, inner / inner.max(), self._slabs.condition(width))

    def _side_below(self, digits: int) -> Side:
        """The lower side for these digits. It reuses cached sides with the same leading digits."""
        places = range(digits.bit_length() // self._bits * self._bits, -1, -self._bits)
        side, made, kept = self._below[0], 0, {0: self._below[0]}
        for leading in (digits >> place << place + self._last_bits for place in places):
            if leading > made:
                side = self._below.get(leading) or side.extended(
                    self._slabs.multiple(leading - made)
                )
                made, kept[leading] = leading, side
        self._below = kept
        return side

    def _side_above(self, units: int, rest: float, rounding: float) -> Side:
        """Each of the last digit's few values is worked out once. Even steps repeat `rest` too."""
        slabs, (last_units, last_rest, last) = self._slabs, self._last_above
        if units == last_units and abs(rest - last_rest) <= rounding:
            return last
        if units not in self._above:
            self._above[units] = self._above[0].extended(slabs.multiple(units))
        side = self._above[units]
        if rest:
            side = side.extended(slabs.remainder(slabs.padding * slabs.unit + rest))
        self._last_above = units, rest, side
        return side

    def _read(
        self, model: FluidModel, pieces: Sequence[Piece], inner: Floats, condition: float
    ) -> Measures | None:
        """`inner` holds the moving states' densities between each two `pieces`."""
        censored, last = self._censored, np.array([len(model.regimes) - 1])
        ups, rising = censored.ups, censored.rising
        lower, lower_gap = self._bottom.unknowns(inner[0, rising:])
        upper, upper_gap = self._top.unknowns(inner[-1, :ups])
        unknowns = np.concatenate((lower, upper))
        (outer,) = self._roles.entries(last, censored, unknowns[:, 0])
        entries = np.empty((len(pieces), len(outer)))
        entries[0, :ups], entries[1:, :ups] = outer[:ups], inner[:, :ups]
        entries[-1, ups:], entries[:-1, ups:] = outer[ups:], inner[:, rising:]
        residual = np.maximum(np.maximum(lower_gap, upper_gap), inner_imbalance(pieces, entries))
        stretches: list[Stretch] = [*self._lower, Pieces.of(last, pieces, entries, condition)]
        density = normalise(ModelStack([model]), self._roles, stretches, unknowns)
        if not checks.errors(density, residual).estimate[0] <= WARNED_ERROR:
            return None
        return measures(density, moments(density, 1)[:, 0])[0]
