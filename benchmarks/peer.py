"""The same job done by LINE, which carries a port of Horváth and Telek's own solver."""

import math

import numpy as np
from line_solver.lib.thirdparty.butools import mam
from scipy.linalg import expm


def line_job(model):
    """Two functions: the solve, and from its result the total masses, pdf and cdf."""
    if math.isinf(model.buffer):
        return _first_order(*model.regimes)
    return _level_dependent(model.regimes)


def _first_order(regime):
    generator, rates = np.array(regime.generator), np.diag(regime.rates)

    def read(solved, levels):
        mass, initial, exponent, closing = map(np.asarray, solved)
        total = closing.sum(axis=1)
        beyond = np.linalg.solve(-exponent, total)
        heads = np.vstack([initial @ expm(exponent * level) for level in levels])
        return [mass.sum()], heads @ total, 1 - heads @ beyond

    return lambda: mam.GeneralFluidSolve(generator, rates), read


def _level_dependent(regimes):
    generators = [np.array(regime.generator) for regime in regimes]
    rates = [np.diag(regime.rates) for regime in regimes]
    variances = [np.diag(regime.variances) for regime in regimes]
    tops = np.array([regime.upper for regime in regimes])

    def read(solved, levels):
        pdf, cdf = (
            np.sum(mam.LevelDependentFluidStationaryDistr(*solved, tops, curve, levels), axis=1)
            for curve in ("pdf", "cdfm")
        )
        return [np.sum(mass) for mass in solved[0]], pdf, cdf

    return lambda: mam.SecondOrderLevelDependentFluidSolve(generators, rates, variances, tops), read
