"""Non-negative arrays with an exponent of their own for each entry, which cannot underflow.

They serve where the answer hangs on the ratio of two chances like e⁻¹⁰⁰⁰ and e⁻¹²⁰⁰.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluidq.solver.arrays import Floats

Exponents = NDArray[np.int64]

_ZERO = -(2**61)
_SAFE_SPREAD = 480


@dataclass(frozen=True, eq=False)
class ExtendedArray:
    mantissa: Floats
    exponent: Exponents

    @classmethod
    def of(cls, values: Floats, exponent: Exponents | int = 0) -> ExtendedArray:
        """values · 2^exponent"""
        mantissa, extra = np.frexp(values)
        return cls(mantissa, np.where(mantissa == 0, _ZERO, extra.astype(np.int64) + exponent))

    def over(self, exponent: Exponents | int) -> Floats:
        """These numbers over 2^exponent, as floats."""
        return np.ldexp(self.mantissa, (self.exponent - exponent).clip(-2000, 2000).astype(np.intc))

    def peak(self, axis: int) -> Exponents:
        peaks: Exponents = self.exponent.max(axis=axis, keepdims=True, initial=_ZERO)
        return peaks

    def sum(self, axis: int) -> ExtendedArray:
        """Sums along an axis, which is kept."""
        peak = self.peak(axis)
        return ExtendedArray.of(self.over(peak).sum(axis=axis, keepdims=True), peak)

    def __getitem__(self, key: Any) -> ExtendedArray:
        return ExtendedArray(self.mantissa[key], self.exponent[key])

    def __setitem__(self, key: Any, value: ExtendedArray) -> None:
        self.mantissa[key], self.exponent[key] = value.mantissa, value.exponent

    def __add__(self, other: ExtendedArray) -> ExtendedArray:
        peak = np.maximum(self.exponent, other.exponent)
        return ExtendedArray.of(self.over(peak) + other.over(peak), peak)

    def __mul__(self, other: ExtendedArray) -> ExtendedArray:
        return ExtendedArray.of(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: ExtendedArray) -> ExtendedArray:
        return ExtendedArray.of(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def __matmul__(self, other: ExtendedArray) -> ExtendedArray:
        right_peak = other.peak(-1)
        left = ExtendedArray.of(self.mantissa, self.exponent + right_peak.mT)
        left_peak = left.peak(-1)
        if left._is_near(left_peak) and other._is_near(right_peak):
            return ExtendedArray.of(left.over(left_peak) @ other.over(right_peak), left_peak)
        product = ExtendedArray.of(np.zeros((*self.mantissa.shape[:-1], other.mantissa.shape[-1])))
        for row in range(self.mantissa.shape[-2]):
            product[..., row : row + 1, :] = (self[..., row, :, None] * other).sum(-2)
        return product

    def _is_near(self, peak: Exponents) -> bool:
        return bool(((self.exponent > peak - _SAFE_SPREAD) | (self.mantissa == 0)).all())


def extended_balance(
    local: list[ExtendedArray], up: list[ExtendedArray], down: list[ExtendedArray]
) -> Floats:
    """The stationary vector of an irreducible block chain, end to end and with a peak near 1.

    The blocks may differ in size. States are censored one by one from the last (GTH).
    """
    starts = np.cumsum([0, *(len(block.mantissa) for block in local)]).tolist()
    inflows: list[tuple[int, ExtendedArray]] = []
    censored = local[-1]
    for k in range(len(local) - 1, -1, -1):
        window, first = censored, starts[max(k - 1, 0)]
        if k:
            window = _block([[local[k - 1], up[k - 1]], [down[k - 1], censored]])
        for state in range(starts[k + 1] - first - 1, max(starts[k], 1) - first - 1, -1):
            leaving = window[state : state + 1, :state]
            inflow = window[:state, state : state + 1] / leaving.sum(1)
            window = window[:state, :state] + inflow * leaving
            inflows.append((first, inflow[:, 0]))
        censored = window
    weights = ExtendedArray.of(np.ones(starts[-1]))
    for state, (first, inflow) in enumerate(reversed(inflows), start=1):
        weights[state : state + 1] = (weights[first:state] * inflow).sum(0)
    return weights.over(weights.peak(0))


def _block(rows: list[list[ExtendedArray]]) -> ExtendedArray:
    return ExtendedArray(
        np.block([[part.mantissa for part in row] for row in rows]),
        np.block([[part.exponent for part in row] for row in rows]),
    )
