"""The replay of an autoscaler. Start-up times are random, and come from a fixed seed."""

import math

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice
from fluidq.solver.replay.outcome import Outcome, listed, mean_of, queue_measures, run, total_rates
from fluidq.solver.replay.waits import waits
from fluidq.solver.systems import Autoscaler, SystemMeasures
from fluidq.solver.systems.autoscaler_replay import replay_autoscaler
from fluidq.solver.traces.level_path import LevelPath
from fluidq.solver.traces.queue import unsettled


@run.register
def _autoscaler(system: Autoscaler, lengths: Floats) -> Outcome:
    inflow, _ = total_rates(listed(system.sources), len(lengths))
    scaled = replay_autoscaler(system, inflow, lengths)
    kept = np.flatnonzero(scaled.durations > 0)
    times, servers = scaled.durations[kept], scaled.servers
    owners = np.minimum(lengths.cumsum().searchsorted(times.cumsum() - times / 2), len(lengths) - 1)
    path = LevelPath(owners, times, scaled.levels[kept], scaled.levels[kept + 1])
    is_bounded, losing = math.isfinite(system.buffer), scaled.lost[kept] / times
    rates = mean_of(inflow, lengths), servers.mean * system.server_rate
    measures = SystemMeasures.of(
        queue_measures(path, *rates, mean_of(losing, times) if is_bounded else None, system.buffer),
        mean_servers=servers.mean,
        start_rate=servers.start_rate,
    )
    top_speed = (system.servers + len(system.steps)) * system.server_rate
    warnings = [*unsettled(rates[0] - top_speed, float(path.end[-1]), float(scaled.lost.sum()))]
    if system.startup and measures.mean:
        other = replay_autoscaler(system, inflow, lengths, seed=1)
        mean = mean_of((other.levels[:-1] + other.levels[1:]) / 2, other.durations)
        detail = (
            "The start-up times are drawn at random, from a fixed seed, so this is one run among "
            f"many. Another seed moves the mean level by {abs(mean / measures.mean - 1):.1%}, and "
            "rare figures by more."
        )
        warnings.append(Notice("seeded_replay", detail, ("startup",)))
    return Outcome(
        path,
        measures,
        (0.0, system.buffer) if is_bounded else (0.0,),
        lambda: waits(path, scaled.offered[kept] - losing, scaled.speeds[kept]),
        {"servers": servers},
        warnings=tuple(warnings),
    )
