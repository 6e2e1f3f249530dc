"""Waves that begin late, as when a level climbs at a fixed speed to where the states go round.

A search at earlier times (see `wave_trains`) cannot find them. But a cycle of the states has the
frequency of one of its generator's eigenvalues, and the terms of the Fourier series about that
frequency, summed under a Kaiser window, give its amplitude at each time.
"""

from functools import cache

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.bromwich_lines import DAMPING, HALF_PERIOD, abscissas
from fluidq.solver.linalg.wave_trains import FADED, FAINT, SplitTransform, WaveBound, Waves
from fluidq.solver.tolerances import NEGLIGIBLE

_WINDOW = np.kaiser(97, 30)
_GRAIN = 8  # Of the window's centre, in terms, so that like frequencies share one.


def late_waves(
    transform: SplitTransform,
    bound: WaveBound,
    times: Floats,
    covered: float,
) -> Waves:
    """Those of `bound.cycles` that show at any of these times, above the frequency `covered`."""
    half_period = HALF_PERIOD * times.max()
    damping, spacing, side = DAMPING / half_period, np.pi / half_period, len(_WINDOW) // 2

    @cache
    def sizes() -> Floats:
        """Of each column at these times. One that begins at t₀ has φ(a/2)/φ(a) = e^(a·t₀/2)."""
        (less_damped, whole), (_, jumps) = map(abs, transform(np.array([damping / 2, damping])))
        growth = less_damped / (whole + NEGLIGIBLE)
        size = (whole + jumps + NEGLIGIBLE) * np.clip(growth, 1, np.exp(DAMPING / 3)) ** 2
        return np.where(growth > FADED, size, np.inf)

    @cache
    def amplitude(centre: int) -> float:
        s = abscissas(damping, half_period, centre + np.arange(-side, side + 1))
        whole, jumps = transform(s)
        sums = (np.exp(np.outer(times, s)) * _WINDOW / (s * half_period)) @ (whole - jumps)
        return float((abs(sums) / sizes()).max())

    found = []
    for exponents in (cycle[cycle.imag > covered] for cycle in bound.cycles):
        for exponent, most in zip(exponents, bound.amplitudes(exponents, times.min()), strict=True):
            centre = max(_GRAIN * round(exponent.imag / spacing / _GRAIN), side)
            # The window averages over a stretch of time, of which a brief wave fills only a part.
            dilution = 1 - exponent.real * 2 * half_period / _WINDOW.sum()
            size = most if most <= FAINT else min(most, dilution * amplitude(centre))
            found.append((exponent.imag, size))
    return Waves(*np.reshape(found, (-1, 2)).T)
