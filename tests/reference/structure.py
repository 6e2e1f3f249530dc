"""Where the process can go, and so whether it has one stationary law. Nothing here is rounded."""

import math
from dataclasses import dataclass

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.sparse.csgraph import breadth_first_order, connected_components

# What a state does on a threshold. Rows: its kind below. Columns: its kind above.
KINDS = "+-0σ"
EXITS = {
    "+": ("up", "rest", "rest", "up"),
    "-": ("open", "down", "open", "down"),
    "0": ("open", "rest", "rest", "rest"),
    "σ": ("up", "down", "rest", "cross"),
}


@dataclass(frozen=True)
class Structure:
    """The states that recur on each border and in each regime, and the grounds for a refusal.

    `required` says that the model has no stationary law, or several. `refusals` holds the error
    codes that are deserved, which a model with a law may have too: its drift is within rounding
    of zero, or it would escape from levels that it never reaches.
    """

    on_border: np.ndarray
    in_regime: np.ndarray
    refusals: frozenset
    required: bool


def kind(regime, state):
    if regime.variances[state]:
        return "σ"
    return "0+-"[int(np.sign(regime.rates[state]))]


def sides(model, border):
    """The indices of the regimes below and above a border; None beyond an end."""
    return (border - 1 if border else None, border if border < len(model.regimes) else None)


def exit_of(model, border, state):
    """How a state leaves a border: "up", "down", "cross" (both ways) or "rest" (by a jump)."""
    below, above = (k if k is None else kind(model.regimes[k], state) for k in sides(model, border))
    choice = model.borders[border].choices[state]
    if below is None:
        return "up" if above == "+" or (above, choice) == ("σ", "reflecting") else "rest"
    if above is None:
        return "down" if below == "-" or (below, choice) == ("σ", "reflecting") else "rest"
    way = EXITS[below][KINDS.index(above)]
    if way != "open":
        return way
    return (
        str(choice)
        if (choice, above) == ("up", "+") or (choice, below) == ("down", "-")
        else "rest"
    )


def classes(links):
    """The communicating classes of a graph, each with whether it is closed."""
    count, label = connected_components(links, connection="strong")
    members = [np.flatnonzero(label == c) for c in range(count)]
    return [(own, not links[own][:, label != c].any()) for c, own in enumerate(members)]


def exact(number):
    return fmpq(*float(number).as_integer_ratio())


def exact_generator(generator):
    rows = [[exact(max(rate, 0)) for rate in row] for row in generator]
    for state, row in enumerate(rows):
        row[state] = -sum(row)
    return rows


def stationary_vector(generator):
    """Of an irreducible generator, as exact fractions."""
    size = len(generator)
    system = fmpq_mat([[*row[:-1], 1] for row in exact_generator(generator)]).transpose()
    return system.solve(fmpq_mat(size, 1, [0] * (size - 1) + [1])).entries()


def relative_drift(regime, states):
    """A closed class's mean drift over its mean speed, with its sign exact."""
    weights = stationary_vector(regime.generator[np.ix_(states, states)])
    flows = [w * exact(rate) for w, rate in zip(weights, regime.rates[states], strict=True)]
    return float(sum(flows) / sum(map(abs, flows))) if any(flows) else 0.0


def analyse(model):
    links = _links(model)
    possible = _possible(model, links)
    closed = [own for own, is_closed in classes(links) if is_closed and possible.flat[own[0]]]
    recurs = np.zeros(len(links), bool)
    recurs[np.concatenate(closed)] = True
    recurs = recurs.reshape(-1, model.size)
    on_border, in_regime = recurs[0::2], recurs[1::2]

    refusals, required = set(), len(closed) > 1
    for regime, recurrent, occurs in zip(model.regimes, in_regime, possible[1::2], strict=True):
        for own, is_closed in classes(regime.generator > 0):
            if not occurs[own[0]]:
                continue
            if is_closed and all(kind(regime, state) == "0" for state in own):
                refusals.add("no_unique_solution")
                required = True
            elif is_closed and math.isinf(regime.upper):
                drift = relative_drift(regime, own)
                if drift > -1e-13:
                    refusals.add("unstable_model")
                required |= bool(drift >= 0 and recurrent[own[0]])
    if len(closed) > 1:
        refusals.add("no_unique_solution")
    return Structure(on_border, in_regime, frozenset(refusals), required)


def switch_matrix(switch, size):
    return np.eye(size) if switch is None else switch.matrix(size)


def _possible(model, links):
    """By place and state. A model with switches starts empty, having come down through them all."""
    if not any(border.on_rise or border.on_fall for border in model.borders):
        return np.ones((len(links) // model.size, model.size), bool)
    start, possible = np.ones(model.size), np.zeros(len(links), bool)
    for border in model.borders[::-1]:
        start = start @ switch_matrix(border.on_fall, model.size) > 0
    for state in np.flatnonzero(start):
        possible[breadth_first_order(links, state, return_predecessors=False)] = True
    return possible.reshape(-1, model.size)


def _links(model):
    """The graph of (place, state): border k is place 2k, and regime k is place 2k + 1."""
    size, places = model.size, len(model.borders) + len(model.regimes)
    links = np.zeros((places, size, places, size), bool)
    for state in range(size):
        for k, border in enumerate(model.borders):
            way = exit_of(model, k, state)
            if way == "rest":
                links[2 * k, state, 2 * k] = border.generator[state] > 0
            if way in ("up", "cross"):
                links[2 * k, state, 2 * k + 1, state] = True
            if way in ("down", "cross"):
                links[2 * k, state, 2 * k - 1, state] = True
        for k, regime in enumerate(model.regimes):
            links[2 * k + 1, state, 2 * k + 1] = regime.generator[state] > 0
            if kind(regime, state) in "-σ":
                links[2 * k + 1, state, 2 * k] = switch_matrix(model.borders[k].on_fall, size)[
                    state
                ]
            if math.isfinite(regime.upper) and kind(regime, state) in "+σ":
                switch = model.borders[k + 1].on_rise
                links[2 * k + 1, state, 2 * k + 2] = switch_matrix(switch, size)[state]
    return links.reshape(places * size, -1)
