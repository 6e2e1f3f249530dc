"""Whether a model can keep up an oscillation, which the inversion must then look for."""

import math

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.linalg.tapered_series import Complexes
from fluidq.solver.linalg.wave_trains import WaveBound
from fluidq.solver.passage.domain import Domain
from fluidq.solver.tolerances import NEGLIGIBLE

_MOST_TURNING = 1.5  # Frequency over damping: such a wave fades by 1e-9 within five periods.
_HARMONICS = 32  # Of a cycle between switches, which is no sine wave.
_MOST_CYCLES = 4
_FEWEST_STATES = 6  # Fewer cannot turn faster than that (Dmitriev and Dynkin, 1946).


def wave_bound(domain: Domain) -> WaveBound:
    """A bound on the frequency of any lasting wave, or 0 if there can be none.

    A wave needs a cycle of nearly fixed length: a long one-way path through the states, or a level
    that switches them. Each jump on the way damps what is much faster than its own rate.
    """
    generators = domain.all_generators
    if domain.has_one_generator and not _has_regular_paths(generators[0]):
        return WaveBound()
    fastest_jump = max(float(-generator.diagonal().min()) for generator in generators)
    fastest = max(2 * fastest_jump, _HARMONICS * 2 * math.pi / _shortest_cycle(domain))
    distinct = {each.tobytes(): each for each in generators if len(each) >= _FEWEST_STATES}
    return WaveBound(
        fastest, domain.has_one_generator, tuple(map(_lasting_exponents, distinct.values()))
    )


def _lasting_exponents(generator: Floats) -> Complexes:
    """The longest-lived few, without harmonics: those show once their fundamental is summed.

    A harmonic has no greater (Im λ)²/|Re λ| than its fundamental.
    """
    exponents = np.linalg.eigvals(generator)
    lasting = np.sort(exponents[exponents.imag > _MOST_TURNING * abs(exponents.real)])[::-1]
    sharpness = lasting.imag**2 / abs(lasting.real)
    before = np.maximum.accumulate(np.append(0.0, sharpness))[:-1]
    return np.asarray(lasting[sharpness > 1.1 * before][:_MOST_CYCLES])


def _shortest_cycle(domain: Domain) -> float:
    """A bound on the time for a round trip between two switches that turn the level at once."""
    roles, regimes = domain.roles, domain.regimes
    tops = [
        k
        for k, s in roles.on_rise.items()
        if s.apply(regimes[k - 1].rates.clip(min=0)) @ roles.below[k]
    ]
    lows = [
        k
        for k, s in roles.on_fall.items()
        if s.apply(regimes[k].rates.clip(max=0)) @ roles.above[k]
    ]
    if not (tops and lows):
        return math.inf
    rates = np.array([regime.rates for regime in regimes])
    widths = np.array([regime.upper - regime.lower for regime in regimes])
    trips = widths / rates.max(axis=1).clip(min=0.0) + widths / (-rates).max(axis=1).clip(min=0.0)
    spans = (trips[low:top].sum() for low in lows for top in tops if low < top)
    return float(min(spans, default=math.inf))


def _has_regular_paths(generator: Floats) -> bool:
    """Whether the numerical range of Q in L²(π) leaves the sector |Im z| ≤ 1.5·|Re z|."""
    if len(generator) < _FEWEST_STATES:
        return False
    shares = stationary_vectors(generator).sum(axis=0)
    flows = shares[:, None] * generator
    kept = -flows.diagonal() > NEGLIGIBLE
    # A state of no weight is either left for good, or too rare for floating point.
    if ((generator > 0) & (generator.T == 0))[~kept].any():
        return True
    scale = np.sqrt(-flows.diagonal()[kept])
    flows = flows[np.ix_(kept, kept)] / scale / scale[:, None]
    margins = np.linalg.eigvalsh(1j * (flows - flows.T) - _MOST_TURNING * (flows + flows.T))
    return bool(margins.min(initial=0.0) < -1e-9)
