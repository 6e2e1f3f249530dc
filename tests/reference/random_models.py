"""Seeded models that mix everything known to be hard, written as they go over the wire."""

from dataclasses import dataclass

import numpy as np

from fluidq.solver.model import FluidModel, Threshold
from tests.reference import random_chains as chains
from tests.reference.random_chains import spread
from tests.reference.spectral import reference
from tests.reference.structure import analyse, classes, stationary_vector

# The chances of a rising, falling, still and Brownian state.
PALETTES = ((0.5, 0.5, 0, 0), (0.4, 0.4, 0.2, 0), (0, 0, 0, 1), *[(0.25, 0.3, 0.15, 0.3)] * 2)


@dataclass(frozen=True)
class Family:
    """What a model's features are drawn from, and its chance of meeting each hardship."""

    sizes: range
    regimes: tuple
    orders: tuple
    shapes: tuple
    hardship: float
    palettes: tuple = PALETTES
    finite: float = 0.65

    def __call__(self, rng):
        return _Draw(rng, self).model()


def two_wells(rng):
    """Equally deep, up to 1e9 e-folds: the upper is a mirror that runs three times as fast."""
    draw = _Draw(rng, Family(range(3, 7), (1,), (1, 4, 8), chains.IRREDUCIBLE, 0))
    regime = draw.regime(None, unbounded=True)
    alone = build(regime)
    decay = None if analyse(alone).required else reference(alone)["decay_rate"]
    width = 10 ** rng.uniform(*draw.pick(((1, 7), (7, 9)))) / (decay or 1)
    upper = in_units(regime | {"rates": -regime["rates"]}, 1, 1 / 3) | {"level": width}
    return in_units(regime | {"buffer": 2 * width, "thresholds": [upper]}, 1, 1)


def controlled(rng):
    """Any switches in any first-order model; modes with hysteresis; or drop."""
    hardship, orders = [(0, (1,)), (0.25, (1, 4, 8))][rng.integers(2)]
    family = Family(range(1, 7), (1, 2, 2, 3, 5), orders, ANY, hardship, PALETTES[:2])
    draw = _Draw(rng, family)
    return draw.pick((draw.switched, draw.switched, draw.modes, draw.modes, draw.dropping))()


ANY = chains.IRREDUCIBLE + chains.REDUCIBLE
FAMILIES = {
    "plain": Family(range(2, 7), (1, 2, 3), (1,), chains.IRREDUCIBLE, 0),
    "mixed": Family(range(1, 8), (1, 1, 2, 2, 3, 5), (1, 4, 8), ANY, 0.2),
    "extreme": Family(range(2, 11), (1, 2, 3, 4, 8), (4, 8, 8), ANY, 0.5),
    "wells": two_wells,
    "chains": Family(range(8, 20), (1, 1, 2, 3), (1, 2, 4), chains.SPARSE, 0.3),
    "controlled": controlled,
    "large": Family(range(20, 61), (1, 1, 1, 2), (1, 1, 2), chains.SPARSE, 0.1),
    "unbounded": Family(
        range(50, 61), (1,), (1, 4, 8), (*[chains.dense] * 3, *ANY), 0.3, PALETTES[:1], finite=0
    ),
}


def build(fields):
    thresholds = [Threshold(**threshold) for threshold in fields.get("thresholds", ())]
    return FluidModel(**fields | {"thresholds": thresholds})


def random_fields(seed, family="mixed"):
    return FAMILIES[family](np.random.default_rng(seed))


def in_units(fields, level, time):
    """The same system with every level multiplied by `level`, and every duration by `time`."""
    factors = {"level": level, "buffer": level, "rates": level / time, "variances": level**2 / time}
    scaled = {}
    for name, value in fields.items():
        factor = 1 / time if name.startswith("generator") else factors.get(name)
        factor = 1 if name.startswith("on_") else factor
        scaled[name] = value if factor is None else (np.array(value) * factor).tolist()
    if "thresholds" in fields:
        scaled["thresholds"] = [in_units(part, level, time) for part in fields["thresholds"]]
    return scaled


class _Draw:
    def __init__(self, rng, family):
        self.rng, self.family = rng, family
        self.size = self.pick(family.sizes)
        self.orders = {name: self.pick(family.orders) for name in ("jumps", "rates", "variances")}
        self.palette = self.pick(family.palettes)

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def chance(self, probability):
        return self.rng.random() < probability

    def hard(self):
        return self.chance(self.family.hardship)

    def words(self, *options):
        return self.rng.choice(options, self.size).tolist()

    def model(self):
        count, finite = self.pick(self.family.regimes), self.chance(self.family.finite)
        regimes, levels = [], [0.0]
        for k in range(count):
            unbounded = k == count - 1 and not finite
            if regimes and not unbounded and self.hard():
                regime, width = self.mirror(regimes[-1]), levels[-1] - levels[-2]
            else:
                regime = self.regime(regimes[-1] if regimes else None, unbounded)
                width = self.width(regime)
            regimes.append(regime)
            levels.append(levels[-1] + max(width, 1e-12 * levels[-1]))
        fields = regimes[0] | self.ends(levels[-1] if finite else None)
        fields["thresholds"] = [
            regime | self.threshold(level)
            for regime, level in zip(regimes[1:], levels[1:-1], strict=True)
        ]
        return in_units(fields, *(spread(self.rng, 24, 2) if self.hard() else (1, 1)))

    def switched(self):
        fields = self.model()
        places = [(fields, "on_empty"), *[(fields, "on_full")] * ("buffer" in fields)]
        places += [(each, name) for each in fields["thresholds"] for name in ("on_rise", "on_fall")]
        for owner, name in [place for place in places if self.chance(0.6)] or places[:1]:
            matrix = np.eye(self.size)[self.rng.integers(self.size, size=self.size)]
            if self.chance(0.4):
                matrix += chains.scattered(self.rng, self.size, self.orders["jumps"])
            matrix = np.where(self.rng.random((self.size, 1)) < 0.3, np.eye(self.size), matrix)
            owner[name] = (matrix / matrix.sum(axis=1, keepdims=True)).tolist()
        return fields

    def modes(self):
        """Copies of one source that drain ever faster. Marks lead up to each, and back down."""
        count, self.size = self.pick((2, 2, 3)), min(self.size, 3)
        source, inflow = self.generator(), spread(self.rng, self.orders["rates"], self.size)
        outflow = np.sort(self.rng.uniform(0, 1.3, count)) * inflow.max()
        if self.hard():
            outflow[self.rng.integers(count)] = self.pick(inflow)
        rates = (inflow - outflow[:, None]).ravel()
        step = self.width({"generator": source, "rates": rates[-self.size :], "variances": 0})
        marks = np.sort(self.rng.integers(0, 6, (2, count - 1)), axis=1)
        marks[1] = np.maximum(marks[1], marks[0] + 1)
        borders = [{"level": step * k} for k in range(marks.max() + self.pick((1, 2)))]
        for k, mode, source_state in np.ndindex(len(borders), count, self.size):
            for name, own, after in (
                ("on_fall", marks[0], min(mode, (marks[0] < k).sum())),
                ("on_rise", marks[1], max(mode, (marks[1] <= k).sum())),
            ):
                if k in own:
                    matrix = borders[k].setdefault(name, np.zeros((len(rates), len(rates))))
                    matrix[mode * self.size + source_state, after * self.size + source_state] = 1
        fields = {"generator": np.kron(np.eye(count), source), "rates": rates}
        if "on_fall" in (bottom := borders.pop(0)):
            fields["on_empty"] = bottom["on_fall"]
        if self.chance(self.family.finite):
            fields["buffer"] = (top := borders.pop())["level"]
            fields |= {"on_full": top["on_rise"]} if "on_rise" in top else {}
        return in_units(fields | {"thresholds": borders}, 1, 1)

    def dropping(self):
        fields = self.switched() if self.chance(0.5) else self.model()
        inflow = spread(self.rng, self.orders["rates"], self.size)
        outflow = abs(np.array(fields["rates"])).max() or 1.0
        inflow *= outflow / np.median(inflow)
        for regime in (fields, *fields["thresholds"]):
            shares = self.rng.choice([0, 0, 0.5, 1, self.rng.random(), 1e-9], self.size)
            regime |= {"rates": None, "drop": shares.tolist() if self.chance(0.7) else shares[0]}
        return fields | {"inflow": inflow.tolist(), "outflow": outflow}

    def ends(self, buffer):
        fields = {
            "lower_boundary": self.words("reflecting", "absorbing"),
            "variance_jump": self.pick(("stratonovich", "ito")),
        } | self.feedback("generator_at_empty")
        if buffer is None:
            return fields
        fields |= {"buffer": buffer, "upper_boundary": self.words("reflecting", "absorbing")}
        return fields | self.feedback("generator_at_full")

    def threshold(self, level):
        fields = {"level": level, "direction_at": self.words("stay", "up", "down")}
        return fields | self.feedback("generator_at")

    def feedback(self, name):
        return {name: self.generator()} if self.chance(0.3) else {}

    def generator(self):
        generator = self.pick(self.family.shapes)(self.rng, self.size, self.orders["jumps"])
        np.fill_diagonal(generator, 0)
        return generator

    def regime(self, below, unbounded):
        generator = below["generator"] if below and self.chance(0.6) else self.generator()
        rates, variances = self.motion()
        if unbounded and self.chance(0.95):
            load = (
                1 - 10 ** -self.rng.uniform(2, 9) if self.hard() else self.rng.uniform(0.05, 0.95)
            )
            rates = at_load(generator, rates, load)
        elif self.hard():
            gap = self.pick((-1, 0, 1)) * 10 ** -self.rng.uniform(3, 15)
            rates = at_load(generator, rates, 1 + gap)
        elif self.hard() and self.chance(0.5):
            rates = abs(rates) * self.pick((-1, 1))
        return {"generator": generator, "rates": rates, "variances": variances}

    def motion(self):
        rng, size = self.rng, self.size
        kinds = rng.choice(list("+-0σ"), size, p=self.palette)
        variances = spread(rng, self.orders["variances"], size) * (kinds == "σ")
        if self.chance(0.7 if size > 10 else 0.2):
            # Orderly drifts, as in a multiplexer, or in two periods of equal stages.
            ramp = np.arange(size) - rng.integers(2 * size) / 2
            rates = self.pick((ramp, np.arange(size) - (size - 1) / 2, np.sign(ramp)))
            return rates, np.full(size, variances[0]) if self.chance(0.7) else variances
        drifting = rng.choice([-1, -1, 0, 1, 1], size)
        signs = np.select([kinds == "+", kinds == "-", kinds == "σ"], [1, -1, drifting])
        return signs * spread(rng, self.orders["rates"], size), variances

    def mirror(self, below):
        """Opposite drifts: one well, or two of about the same depth behind a barrier."""
        tilt = self.pick((0, 1)) * 10 ** -self.rng.uniform(1, 9)
        return below | {"rates": -below["rates"] * (1 + tilt)}

    def width(self, regime):
        """About as far as the level goes in one state, or far less, or far more."""
        leaving = regime["generator"].sum(axis=1)
        stay = 1 / np.where(leaving > 0, leaving, 1)
        step = self.pick(abs(regime["rates"]) * stay + np.sqrt(regime["variances"] * stay)) or 1
        low, high = self.pick(((-9, -2), (2, 9))) if self.hard() else (-1, 1.7)
        return float(step * 10 ** self.rng.uniform(low, high))


def at_load(generator, rates, load):
    """The drifts, changed so that in each closed class the mean rise is `load` times the fall."""
    rates = np.array(rates, float)
    for own in (own for own, closed in classes(generator > 0) if closed):
        if (rates[own] >= 0).all():
            rates[own[0]] = -rates[own[0]] or -1
        weights = np.array([float(w) for w in stationary_vector(generator[np.ix_(own, own)])])
        rise, fall = weights @ np.maximum(rates[own], 0), weights @ np.maximum(-rates[own], 0)
        if rise:
            rates[own] *= np.where(rates[own] > 0, load * fall / rise, 1)
    return rates
