"""The stationary distribution of a large multiplexer or shaper."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import check_moment_count, read_levels, read_probabilities
from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import Notice
from fluidq.solver.large.backlog import Backlog
from fluidq.solver.large.level import Level
from fluidq.solver.large.product import FALLING, RISING
from fluidq.solver.large.profile import Profile
from fluidq.solver.results import Curves, Diagnostics, Mass, RegimeDensity, StateCurves
from fluidq.solver.stationary.checks import require_finite
from fluidq.solver.systems.large.link import PlainLink
from fluidq.solver.systems.large.state_lists import StateList
from fluidq.solver.systems.solution import SystemMeasures, SystemSolution
from fluidq.solver.tolerances import NEVER_BUSY, WARNED_GENEROUS_ESTIMATE

METHOD = "rational Krylov projection on the likely states"


class LinkSolution(SystemSolution):
    """What follows from a link's curves. It has no coefficients, and no curves by state."""

    link: PlainLink
    labels: tuple[str, ...] = ()

    @abstractmethod
    def _curves(self, levels: Floats) -> Floats:
        """pdf, cdf and ccdf at levels from 0 to the buffer, with their left limits there."""

    @abstractmethod
    def delay_tails(self, times: Floats) -> tuple[Floats, Floats]:
        """P(delay ≤ t) and P(delay > t), for t of 0 or more."""

    @property
    def regimes(self) -> tuple[RegimeDensity, ...]:
        return ()

    def curves(self, levels: ArrayLike, per_state: bool = False) -> Curves:
        points, buffer = read_levels(levels), self.link.buffer
        inside = (points >= 0) & (points <= buffer) & np.isfinite(points)
        pdf, cdf, ccdf = table = np.zeros((3, len(points)))
        table[:, inside] = self._curves(points[inside])
        ccdf[points < 0] = 1.0
        cdf[points >= buffer], ccdf[points >= buffer] = 1.0, 0.0
        by_state = StateCurves(*np.zeros((3, len(points), 0))) if per_state else None
        return Curves(points, pdf, np.minimum(cdf, 1.0), np.minimum(ccdf, 1.0), by_state)

    def _reached(self, times: Floats) -> tuple[Floats, Floats]:
        """The level that drains in each time, and 1 where a full buffer takes longer, else 0."""
        link = self.link
        with np.errstate(over="ignore"):
            levels = np.minimum(link.capacity * times, np.finfo(float).max)
        return np.minimum(levels, link.buffer), (levels < link.buffer * (1 - 4 * EPS)).astype(float)

    def _decay_rate(self) -> float | None:
        load = self.link.load
        return load.decay_rate if math.isinf(self.link.buffer) and load.peak_drift > 0 else None

    def _range_for(self, reach: float) -> float:
        """A round level for a plot, near `reach` unless the buffer is not far beyond."""
        buffer = self.link.buffer
        if not 0 < reach < math.inf:
            return buffer if 0 < buffer < math.inf else 1.0
        return buffer if buffer < 20 * reach else float(f"{reach:.2g}")


class LargeSolution(LinkSolution):
    """Every figure is refined when it is asked for. With `states` it has the lists by state."""

    def __init__(self, link: PlainLink, level: Level, states: StateList | None) -> None:
        self.link, self.level, self._states = link, level, states
        figures = level.settle(self._figures, link.offset)
        require_finite(figures)
        self._busy, empty, full, loss, throughput, mean, variance, *tokens = figures.tolist()
        offered, bounded = link.load.mean_rate, math.isfinite(link.buffer)
        if link.bucket_size and not tokens:
            tokens = [link.bucket_size, 1.0]
        self.measures = SystemMeasures(
            mean=mean,
            variance=variance,
            prob_empty=min(empty, 1.0),
            prob_full=min(full, 1.0) if bounded else None,
            loss_rate=loss if bounded else None,
            decay_rate=self._decay_rate(),
            state_probabilities=states.probabilities if states else np.zeros(0),
            offered_rate=offered,
            throughput=throughput,
            loss_ratio=loss / offered if bounded and offered else None,
            mean_delay=mean / throughput if throughput else None,
            utilisation=throughput / link.capacity,
            mean_tokens=tokens[0] if tokens else None,
            prob_bucket_full=tokens[1] if tokens else None,
        )

    @cached_property
    def masses(self) -> tuple[Mass, ...]:
        ends = {0.0: self.measures.prob_empty}
        if 0 < self.link.buffer < math.inf:
            ends[self.link.buffer] = self.measures.prob_full or 0.0
        return tuple(
            Mass(end, total, self._mass_by_state(end, total)) for end, total in ends.items()
        )

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        shares, link = read_probabilities(probabilities), self.link
        levels, inner = np.zeros(len(shares)), (shares > 0) & (shares < 1)
        if inner.any():
            below, floor = shares[inner], 1e-6 * min(link.buffer, link.load.shortest_climb)
            levels[inner] = self.level.settle(
                lambda backlog: np.maximum(backlog.quantiles(below) - link.offset, 0.0),
                floor=floor or 1.0,
            )
        levels[shares == 1] = link.buffer if link.load.peak_drift > 0 else 0.0
        return levels

    def moments(self, count: int) -> Floats:
        check_moment_count(count)
        offset = self.link.offset
        found = self.level.settle(lambda backlog: backlog.moments(count, offset), offset)
        require_finite(found)
        return found

    def plot_range(self) -> float:
        if self._busy < NEVER_BUSY:
            return self._range_for(0.0)
        mean, square = (float(moment) / self._busy for moment in self.moments(2))
        return self._range_for(max(mean + 8 * math.sqrt(max(square - mean * mean, 0)), 1.25 * mean))

    def delay_tails(self, times: Floats) -> tuple[Floats, Floats]:
        """At every level above 0 fluid is admitted at the mean rate `capacity`, and a drop that
        finds the level x waits x/capacity."""
        link, (levels, waiting) = self.link, self._reached(times)
        # Where every drop waits, the cdf at 0 is an exact zero that no difference would give.
        known = (levels == 0) & (waiting > 0) & (link.load.all_fluid_waits and not link.offset)

        def tails(backlog: Backlog) -> Floats:
            _, cdf, ccdf = backlog.curves(levels + link.offset)
            weight = link.capacity / backlog.throughput
            at_once = weight * cdf - backlog.idle_rate / backlog.throughput
            late = np.where(known, 1.0, waiting * weight * ccdf)
            return np.append(np.where(known | (late < 0.5) | (weight > 2), 1 - late, at_once), late)

        cdf, ccdf = np.split(self.level.settle(tails, levels.max(initial=0.0) + link.offset), 2)
        return cdf, ccdf

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(METHOD, self.level.rounds, error_estimate=self.level.error)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        level, notices = self.level, self.link.warnings
        if level.uses_bounds:
            event = "much free space" if self.link.load.mean_drift > 0 else "a long queue"
            detail = (
                f"Here {event} is too rare to resolve in a model of this size. The tiny figures "
                "that depend on it are proven upper bounds, and may be many times too large."
            )
            return (*notices, Notice("upper_bounds", detail))
        if level.error > WARNED_GENEROUS_ESTIMATE:
            cause = (
                "The solve used all the memory that it may before every figure had settled"
                if level.ran_out_of_room
                else "Some figures are so small, or so sensitive, that they lost digits"
            )
            detail = f"{cause}: trust each to about {level.error:.0e} of its size."
            return (*notices, Notice("ill_conditioned", detail))
        return notices

    def _curves(self, levels: Floats) -> Floats:
        points = levels + self.link.offset
        found = self.level.settle(lambda b: b.curves(points).ravel(), points.max(initial=0.0))
        return found.reshape(3, -1)

    def _figures(self, backlog: Backlog) -> Floats:
        link, bounded = self.link, math.isfinite(self.link.buffer)
        _, cdf, ccdf = backlog.curves(np.array([0.0, link.offset, link.buffer if bounded else 0.0]))
        ends = (ccdf[1], cdf[1], ccdf[2]) if link.buffer else (0.0, 1.0, 1.0)
        tokens = (backlog.shortfall(link.offset), cdf[0]) if link.offset else ()
        spread = backlog.mean_and_variance(link.offset)
        return np.array([*ends, backlog.loss_rate, backlog.throughput, *spread, *tokens])

    def _mass_by_state(self, end: float, total: float) -> Floats:
        """Each is right to a share of the total, not of its own size."""
        states, projection, link = self._states, self.level.queue.projection, self.link
        if states is None:
            return np.zeros(0)
        if projection is None or not link.buffer or not total:
            return states.probabilities * total
        product, mirrored = projection.product, link.load.mean_drift > 0
        at_bottom = (end > 0) == mirrored
        # A dropped state is taken to rest at the likelier end, if its drift leads there.
        drifts = (states.rates - link.capacity) * (-1 if mirrored else 1)
        dropped = 1.0 * (drifts < 0) * at_bottom

        def masses(backlog: Backlog) -> Floats:
            if not isinstance(backlog.tail, Profile):
                return states.probabilities * total
            coordinates = backlog.tail.coordinates(link.offset if at_bottom else link.buffer)
            above = np.nan_to_num(projection.space.expand(coordinates[None])[0] / product.root)
            shares = np.clip(1 - above if at_bottom else above, 0.0, 1.0)
            shares[product.sides[RISING if at_bottom else FALLING]] *= bool(link.offset)
            return states.spread(product, shares, dropped)

        return self.level.settle(masses, floor=total)
