"""The models that are timed, by the fields of a request."""

import numpy as np

TOP, POINTS = 10.0, 200
LEVELS = np.linspace(0, TOP, POINTS)


def atm(sources, capacity):
    """Horváth and Telek's multiplexer: above level 3 a source sends 1 in place of 1.5."""
    active = np.arange(sources + 1.0)
    generator = np.diag(active[:0:-1], 1) + np.diag(0.4 * active[1:], -1)
    return {
        "generator": _with_diagonal(generator),
        "rates": (1.5 * active - capacity),
        "variances": 0.2,
        "buffer": TOP,
        "thresholds": [{"level": 3.0, "rates": (active - capacity), "variances": 0.1}],
    }


def staircase(regimes):
    """Ten such sources, whose rate falls from 1.5 to 1 over regimes of equal width."""
    active, capacity = np.arange(11.0), 8.55
    peaks = np.linspace(1.5, 1, regimes)
    thresholds = [
        {"level": TOP * k / regimes, "rates": (peaks[k] * active - capacity)}
        for k in range(1, regimes)
    ]
    return atm(10, capacity) | {"thresholds": thresholds}


def dense(size, *, brownian=False, buffer=None):
    """Every state leads to every other, at a total rate of about 2; the mean drift is −0.2."""
    rng = np.random.default_rng(size)
    generator = rng.uniform(0, 4 / size, (size, size))
    rates = rng.normal(size=size)
    fields = {
        "generator": _with_diagonal(generator),
        "rates": (rates - rates.mean() - 0.2),
        "variances": rng.uniform(0.1, 0.8, size) if brownian else 0.0,
    }
    return fields | ({"buffer": buffer} if buffer else {})


def multiplexers(count, *, bounded=True):
    """Ten on-off sources each, with their own peak, periods, load (0.6 to 0.9) and buffer."""
    rng = np.random.default_rng(count)
    draws = rng.uniform((0.5, 0.5, 2, 0.6, 2), (2, 2, 5, 0.9, 30), (count, 5)).tolist()
    return [
        {
            "type": "multiplexer",
            "sources": [{"count": 10, "peak_rate": peak, "on": on, "off": off}],
            "capacity": 10 * peak * on / (on + off) / load,
            "buffer": buffer if bounded else None,
        }
        for peak, on, off, load, buffer in draws
    ]


def _with_diagonal(generator):
    np.fill_diagonal(generator, 0)
    return generator - np.diag(generator.sum(axis=1))
