"""A later backlog in many digits, by another route: eigenvectors and a Fourier series.

Let H be the queue ahead, with net rates a, and Y the backlog, which grows at l while H > 0. With
f(s) = E[e^(−sY); state] and g(s) the same on H = 0, the balance of the pair gives

    f(s)·(Q − s·l) = s·(g(s)·a − p·(a + l)),

where p is the mass of H + Y at 0. The joint transform with H is finite only if
(s − z)·g(s)·a·v = s·p·(a + l)·v wherever (Q − s·l)v = z·a·v with z > 0. No a may be 0.
"""

import mpmath as mp
import numpy as np


def _modes(generator, rates):
    """The z and the v of Qv = z·rates·v, from the greatest z down, one for each falling state."""
    values, vectors = mp.eig(mp.diag([1 / rate for rate in rates]) * generator)
    order = sorted(range(len(rates)), key=lambda i: -mp.re(values[i]))
    order = order[: sum(rate < 0 for rate in rates)]
    return [values[i] for i in order], [vectors[:, i] for i in order]


def _on_falling(rates, modes, sums):
    """The row that is 0 on the rising states, and has these products with the modes."""
    falling = [i for i, rate in enumerate(rates) if rate < 0]
    solved = mp.lu_solve(mp.matrix([[mode[i] for i in falling] for mode in modes]), sums)
    return mp.matrix([[solved[falling.index(i)] if i in falling else 0 for i in range(len(rates))]])


def backlog_ccdf(generator, rates, inflow, level, shift, digits=20):
    """`shift` is at most the decay rate: e^(shift·x) times the tail is what is inverted."""
    lasting = np.flatnonzero(generator.clip(min=0).any(axis=0))
    generator = generator[np.ix_(lasting, lasting)]
    rates, inflow = np.take(rates, lasting), np.take(inflow, lasting)
    with mp.workdps(3 * digits):
        size, chain = len(rates), mp.matrix(generator.tolist())
        for i in range(size):
            chain[i, i] -= sum(chain[i, :])
        rates, inflow = ([mp.mpf(float(x)) for x in each] for each in (rates, inflow))
        total = [a + b for a, b in zip(rates, inflow, strict=True)]
        balance = chain.T
        balance[0, :] = mp.ones(1, size)
        drift = mp.fdot(mp.lu_solve(balance, mp.eye(size)[:, 0]), total)
        _, modes = _modes(chain, total)
        idle = _on_falling(total, modes, [0] * (len(modes) - 1) + [drift * modes[-1][0]])

        def transform(s):
            discounted = chain - s * mp.diag(inflow)
            roots, modes = _modes(discounted, rates)
            sums = [s / (s - z) * (idle * v)[0] for z, v in zip(roots, modes, strict=True)]
            unused = _on_falling(rates, modes, sums)
            return (1 - s * sum(mp.lu_solve(discounted.T, (unused - idle).T))) / s

        with mp.workdps(digits):
            found = mp.invertlaplace(lambda s: transform(s - shift), level, method="cohen")
        return float(mp.re(found) * mp.exp(-shift * mp.mpf(level)))
