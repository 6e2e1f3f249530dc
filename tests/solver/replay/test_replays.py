"""A long simulated path of Markov sources, replayed, agrees with the exact solution."""

import numpy as np
import pytest

from fluidq.solver.networks import StrictPriority, Tandem, TrafficClass
from fluidq.solver.replay import Replayed
from fluidq.solver.sources.measured import Measured
from fluidq.solver.systems import (
    Constant,
    EarlyDrop,
    MarkovSource,
    Multiplexer,
    Policer,
    Shaper,
    SpacePriority,
    Store,
)

CHAINS = [
    MarkovSource([[-1, 1, 0], [0.5, -1.5, 1], [2, 0, -2]], [0, 1.5, 4]),
    MarkovSource([[-0.6, 0.6], [1.2, -1.2]], [0.25, 2]),
]
RUNS, JUMPS = 12, 6000


def path(seed):
    """Both chains from jump to jump: the lengths, and each as a measured source."""
    rng, own = np.random.default_rng(seed), []
    for chain in CHAINS:
        rates = np.maximum(np.array(chain.generator, float), 0)
        choices = (rates / rates.sum(axis=1, keepdims=True)).cumsum(axis=1).tolist()
        states = [0]
        for draw in rng.random(JUMPS).tolist():
            states.append(sum(draw > edge for edge in choices[states[-1]][:-1]))
        own.append((rng.exponential(1 / rates.sum(axis=1)[states]).cumsum(), np.array(states)))
    ends = np.unique(np.concatenate([times for times, _ in own]))
    ends = ends[ends <= min(times[-1] for times, _ in own)]
    rates = [
        np.array(c.rates, float)[s[t.searchsorted(ends)]]
        for c, (t, s) in zip(CHAINS, own, strict=True)
    ]
    return np.diff(ends, prepend=0), rates


PATHS = [path(seed) for seed in range(RUNS)]


def low(source):
    if isinstance(source, Measured):
        return Measured(source.rates, low_priority_share=1)
    return MarkovSource(source.generator, 0, source.rates)


MODELS = {
    "a finite buffer": lambda a, b: Multiplexer([a, b, Constant(0.1)], 2.6, 1.5),
    "no buffer": lambda a, b: Multiplexer([a], 2, 0),
    "a varying speed": lambda a, b: Multiplexer([Constant(0.5)], a),
    "early drop": lambda a, b: Multiplexer(
        [a, b], 2.4, 2, early_drop=[EarlyDrop(0.5, 0.2), EarlyDrop(1.5, 0.4)]
    ),
    "a space priority": lambda a, b: SpacePriority([a, low(b)], 2.2, 1, 2),
    "a leaky bucket": lambda a, b: Shaper([a], 2, 0.8),
    "a two-level shaper": lambda a, b: Shaper([a], 2, 1.5, 2.8),
    "priorities": lambda a, b: StrictPriority(
        [TrafficClass(sources=[a]), TrafficClass(sources=[b])], 3
    ),
    "links in series": lambda a, b: Tandem([a], [3, 3.5, 2]),
    "a store": lambda a, b: Store(a, [b, Constant(0.1)], 2, 0.9, 0.8, 2, 1.5),
    "a policer": lambda a, b: Policer([a, b], 2.5, 1),
}
MEASURES = [
    "mean",
    "variance",
    "prob_empty",
    "prob_full",
    "loss_ratio",
    "throughput",
    "mean_tokens",
]
MEASURES += ["prob_bucket_full", "high_loss_ratio", "low_loss_ratio", "unmet_ratio", "spill_ratio"]
HAS_NO_DELAY = ("a two-level shaper", "a store", "a policer")


def figures(name, system):
    answer = system.solve()
    found = {key: value for key in MEASURES if (value := getattr(answer.measures, key)) is not None}
    curves = answer.curves([0.7])
    found |= {"ccdf": curves.ccdf[0], "pdf": curves.pdf[0], "quantile": answer.quantiles([0.95])[0]}
    for part in range(len(system.names)) or [None] * (name not in HAS_NO_DELAY):
        delay = system.delay(part)
        found |= {f"delay {part}": delay.mean, f"waits {part}": delay.ccdf([0])[0]}
        found |= {
            f"late {part}": delay.ccdf([0.4])[0],
            f"delay quantile {part}": delay.quantiles([0.9])[0],
        }
        if part is not None:
            backlog = system.backlog(part)
            found |= {f"mean {part}": backlog.mean, f"empty {part}": backlog.prob_empty}
    return found


@pytest.mark.parametrize("name", MODELS)
def test_a_simulated_path_agrees_with_the_exact_solution(name):
    exact = figures(name, MODELS[name](*CHAINS))
    runs = [
        figures(name, Replayed(MODELS[name](*map(Measured, rates)), lengths))
        for lengths, rates in PATHS
    ]
    for key, value in exact.items():
        found = np.array([run[key] for run in runs])
        error = found.std(ddof=1) / np.sqrt(RUNS)
        assert abs(found.mean() - value) <= 4.5 * error + 1e-9, key
        assert error <= 0.05 * value + 1e-9, key


@pytest.mark.parametrize(
    "name", ["a finite buffer", "early drop", "a space priority", "a two-level shaper"]
)
def test_amounts_balance(name):
    lengths, rates = PATHS[0]
    system = MODELS[name](*map(Measured, rates))
    outcome = Replayed(system, lengths)._outcome
    path, measures = outcome.path, outcome.measures
    assert path.lengths.sum() == pytest.approx(lengths.sum())
    assert path.start[1:] == pytest.approx(path.end[:-1], abs=1e-12)
    if name != "a two-level shaper":
        offered = (sum(rates) + 0.1 * (name == "a finite buffer"))[path.owners]
        out = np.where(path.rests_at(0), offered, system.capacity) @ path.lengths
        assert offered @ path.lengths == pytest.approx(
            out + measures.loss_rate * lengths.sum() + path.end[-1]
        )


def test_what_a_store_takes_in_it_gives_out_or_keeps():
    lengths, (supply, demand) = PATHS[1]
    outcome = Replayed(
        Store(Measured(supply), Measured(demand), 5, 0.9, 0.8, 2, 1.5), lengths
    )._outcome
    surplus, deficit = (np.maximum(gap, 0) @ lengths for gap in (supply - demand, demand - supply))
    taken = surplus - outcome.measures.spill_ratio * (supply @ lengths)
    given = deficit - outcome.measures.unmet_ratio * (demand @ lengths)
    assert 0.9 * taken - given / 0.8 == pytest.approx(outcome.path.end[-1] - 5, abs=1e-8)


def test_the_waits_behind_a_two_level_shaper_worked_by_hand():
    # Of a burst of 8 in 1 s, 4 leave at the peak limit of 2 until the tokens end, then 4 at 1.
    shaper = Shaper([Measured(np.array([8.0, 0.0]))], 1, 2, 2)
    delay = Replayed(shaper, np.array([1.0, 9.0])).delay()
    assert delay.quantiles([0.25, 0.5, 1]) == pytest.approx([0.75, 1.5, 5])
    assert delay.mean == pytest.approx(2)


def test_a_policer_passes_or_rejects_each_event_whole():
    # The bucket holds 10, 3, 4, 10 and 0 tokens as they come.
    events = np.array([0.0, 1, 2, 20, 20]), np.array([8.0, 5, 4, 10, 1])
    log = Measured(np.array([28 / 30]), events=events)
    measures = Replayed(Policer([log], 1, 10), np.array([30.0])).solve().measures
    assert measures.loss_ratio == pytest.approx(6 / 28)
    assert measures.prob_bucket_full == pytest.approx(8 / 30)
