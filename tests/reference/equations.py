"""The boundary equations of Horváth and Telek, (30) and (38), as one dense linear system.

The net flux through every level is zero. Saying so, in place of one balance equation at each
border, keeps two wells tied together when the way between them has a chance of exp(−1e6).
"""

import math

from flint import acb, acb_mat, arb

from tests.reference.modes import PrecisionError
from tests.reference.structure import exact, exact_generator, exit_of, kind, sides

# Scales that make partial pivoting take a row first, or last.
FIRST, LAST = arb((1, 10**60)), arb((1, -(10**60)))


def solve_equations(model, structure, modes):
    """The weight of each ("mass", border, state) and each ("mode", regime, index)."""
    totals, rows = {}, []
    for k, recurrent in enumerate(structure.on_border):
        resting = [i for i in range(model.size) if recurrent[i] and exit_of(model, k, i) == "rest"]
        totals |= {("mass", k, state): acb(1) for state in resting}
        balances, conditions = _border_rows(model, structure, modes, k, resting)
        rows += balances[1:] + conditions
        if k < len(modes):
            regime = model.regimes[k]
            # Unknowns in the order of their levels, so that elimination sweeps upward.
            for j, mode in sorted(enumerate(modes[k]), key=lambda item: item[1].origin):
                (integral,) = mode.powers(regime.lower, regime.upper, 1)
                totals["mode", k, j] = integral * sum(mode.density)
            if modes[k] and math.isfinite(regime.upper):
                steady = [(j, mode) for j, mode in enumerate(modes[k]) if mode.rate.is_zero()]
                rows.append({("mode", k, j): sum(mode.flux) * FIRST for j, mode in steady})
    system = [[row.get(unknown, 0) for unknown in totals] for row in rows]
    return dict(zip(totals, _null_vector(system, totals.values()), strict=True))


def _null_vector(system, totals):
    """The normalising row is the pivot that a single well needs, and it spoils a barrier's rows."""
    for scale in (1, LAST):
        square = acb_mat([*system, [total * scale for total in totals]])
        target = acb_mat([[0]] * len(system) + [[scale]])
        weights = square.solve(target, nonstop=True, algorithm="lu").entries()
        if all((w * total).rad() < 1e-300 for w, total in zip(weights, totals, strict=True)):
            return weights
    raise PrecisionError


def _border_rows(model, structure, modes, k, resting):
    """The balance of flux in each state, and the conditions on the densities beside the border."""
    below, above = sides(model, k)
    generator = exact_generator(model.borders[k].generator)
    level = model.borders[k].level
    sizes = {
        side: [m.at(level) for m in modes[side]] for side in (below, above) if side is not None
    }

    def term(side, quantity, state, factor=1):
        return {
            ("mode", side, j): getattr(modes[side][j], quantity)[state] * size * factor
            for j, size in enumerate(sizes.get(side, ()))
        }

    def weighted(side, state, sign):
        variance = arb(model.regimes[side].variances[state])
        weight = variance if model.variance_jump == "ito" else variance.sqrt()
        return term(side, "density", state, sign * weight)

    def inflow(side, state, sign, switch):
        """The net flux from one side. What arrives, in a first-order model, is switched."""
        if switch is None or side is None:
            return term(side, "flux", state, sign)
        arrives = sign * model.regimes[side].rates > 0
        total = term(side, "flux", state, 0 if arrives[state] else sign)
        for source, row in enumerate(switch.matrix(model.size)):
            if arrives[source] and row[state]:
                chance = exact(row[state]) / sum(map(exact, row))
                for unknown, flux in term(side, "flux", source, sign * chance).items():
                    total[unknown] += flux
        return total

    border, balances, conditions = model.borders[k], [], []
    for state in range(model.size):
        way = exit_of(model, k, state)
        balance = inflow(below, state, 1, border.on_rise) | inflow(above, state, -1, border.on_fall)
        balance |= {("mass", k, source): acb(generator[source][state]) for source in resting}
        if state in resting or (way == "cross" and structure.on_border[k, state]):
            balances.append(balance)
        if way == "cross":
            if structure.on_border[k, state]:
                conditions.append(weighted(below, state, 1) | weighted(above, state, -1))
            continue
        for side, direction, entering in ((below, "down", "-σ"), (above, "up", "+σ")):
            if side is None or not structure.in_regime[side, state]:
                continue
            if way == direction and structure.on_border[k, state]:
                balances.append(balance)
            elif kind(model.regimes[side], state) in entering:
                conditions.append(term(side, "density", state))
    return balances, conditions
