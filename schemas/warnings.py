"""The table of warnings. The page and the manual read it, and each code has a test."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field

from fluidq.schemas.base import Output


@dataclass(frozen=True)
class WarningRow:
    """If the solver's text `has_figures` of amounts or times, a response adds their units."""

    title: str
    meaning: str
    has_figures: bool = False


_MODELS = {
    "diagonal_adjusted": WarningRow(
        "A diagonal was adjusted",
        "A generator's row missed zero by up to 1%, and its diagonal was replaced.",
        has_figures=True,
    ),
    "transient_states": WarningRow(
        "Some states are left for good",
        "Some states, or a range of levels, have probability 0, however long the leaving takes. "
        "Look for a rate that was rounded to 0.",
        has_figures=True,
    ),
    "uncounted_loss": WarningRow(
        "A lower inflow is not counted as loss",
        "A threshold lowers `inflow`. If the difference is discarded, give it as `drop` instead.",
        has_figures=True,
    ),
    "unused_field": WarningRow("A field has no effect", "It does not apply to this model."),
    "shifted_level": WarningRow(
        "The level includes missing tokens",
        "The level of a leaky bucket's matrix form is the backlog plus the tokens that it lacks.",
        has_figures=True,
    ),
    "bucket_starts_empty": WarningRow(
        "The bucket starts with no tokens",
        "A leaky bucket's passage or transient starts with no backlog, and so with no tokens.",
    ),
    "noise_dominates": WarningRow(
        "Noise outweighs the traffic",
        "Brownian noise loses more than is offered. `loss_ratio`, `throughput` and `mean_delay` "
        "are `null`; in a `space_priority` model it may be just the high class's `loss_ratio`.",
    ),
    "overloaded_later": WarningRow(
        "A later class or link is overloaded",
        "The figure holds for the class or link asked about, but the whole has no measures.",
    ),
}

_ACCURACY = {
    "ill_conditioned": WarningRow(
        "Rounding costs digits", "The model is very sensitive. `detail` says how far to trust it."
    ),
    "upper_bounds": WarningRow(
        "Bounds, not exact figures",
        'Figures are proven bounds: all of them with `"method": "bound"`, and otherwise those '
        "too rare to resolve.",
    ),
    "imprecise_coefficients": WarningRow(
        "The coefficients lost digits",
        "`pi`, `K` and `Psi` are less accurate than the masses, measures and curves, which do not "
        "depend on them.",
    ),
    "imprecise_psi": WarningRow(
        "Small return probabilities lost digits", "The smallest entries of `Psi` may be off."
    ),
    "approximate": WarningRow(
        "An approximate answer", "The method approximates. `detail` gives its error estimate."
    ),
    "simulated_delay": WarningRow(
        "The waits are simulated",
        "The level steers the server, so the delay's tails are sampled. See `ccdf_error`.",
    ),
    "sessions_cut": WarningRow(
        "The decay rate may be too high",
        "It depends on more sessions at once than have a probability of 1e-300.",
    ),
    "approximate_tail": WarningRow(
        "An approximate tail", "The tail of a class or link may be off by over 1e-6 of its size."
    ),
    "unresolved_tail": WarningRow(
        "A far tail is not resolved",
        "Under weighted sharing, a class's `ccdf` or quantile is only known to lie within bounds.",
        has_figures=True,
    ),
    "approximate_cdf": WarningRow(
        "An approximate distribution", "A `cdf_error` is more than 1e-6 of its `cdf`."
    ),
    "approximate_transient": WarningRow(
        "Approximate near a kink", "A figure at a given time may be off by over 1e-6 of its size."
    ),
}

_LEFT_OUT = {
    "matrix_form_omitted": WarningRow(
        "The matrix form is left out", "It is beyond a limit, or the model is solved without it."
    ),
    "coefficients_omitted": WarningRow(
        "The coefficients are left out",
        "They were asked for outright, and the model is solved without its matrix form.",
    ),
    "states_omitted": WarningRow(
        "The curves by state are left out",
        "They were asked for, and the model is solved without its matrix form.",
    ),
    "infinite_moment": WarningRow(
        "A moment is infinite", "A heavy tail makes the mean, the variance or a moment infinite."
    ),
    "quantile_out_of_range": WarningRow(
        "A quantile is out of range", "A heavy tail puts it beyond about 1e270. It is `null`."
    ),
    "no_periods": WarningRow(
        "No busy or idle period begins", "The buffer is always empty, or never. They are `null`."
    ),
}

_PASSAGES = {
    "start_on_target": WarningRow(
        "The start is on a target", "It does not move away, or is Brownian. The time is 0."
    ),
    "target_beyond_buffer": WarningRow("A target is never hit", "`upper` is above the buffer."),
    "infinite_mean": WarningRow(
        "The mean time is infinite",
        "The level may escape or stop for ever, or it has no drift to bring it back.",
    ),
    "mean_out_of_range": WarningRow(
        "The mean time is out of range",
        "It is finite, but hangs on a chance below 1e-300. It is `null`.",
    ),
}

_SIZING = {
    "bound_not_binding": WarningRow(
        "The target sets no limit", "Every value in the range meets the bound.", has_figures=True
    ),
    "limited_by_range": WarningRow(
        "Limited by the range",
        "The most that `between` allows meets the bound, though some smaller values do not.",
        has_figures=True,
    ),
    "kink": WarningRow(
        "The measure has a kink here",
        "It has one elasticity below this value and another above it, or it jumps.",
    ),
    "no_elasticity": WarningRow(
        "A number has no elasticity",
        "It is a count, is infinite or cannot change alone, or the measure is zero.",
    ),
    "limited_by_stability": WarningRow(
        "Limited by overload", "The bound holds as long as the model is stable."
    ),
    "coarse_samples": WarningRow(
        "The samples hide short bursts",
        "Samples last a minute or more, or longer than the buffer takes to drain.",
    ),
    "beyond_trace": WarningRow(
        "The trace is too short for this loss",
        "The target is rarer than anything that a trace of this length can show.",
    ),
    "long_buffer": WarningRow(
        "The trace is too short for this buffer",
        "The buffer holds over 5% of the whole trace, so the replay ends before it has drained.",
    ),
    "below_mean": WarningRow(
        "The mean load is more than is carried",
        "The link falls behind for good, or the store runs down. The replay ends before it shows.",
    ),
    "too_short": WarningRow(
        "No margin", "A trace of fewer than 32 samples cannot show how its need varies."
    ),
    "backtest_short": WarningRow(
        "The margin did not hold in this trace",
        "In the backtest it held so seldom that chance would explain it less than once in 20.",
    ),
    "little_headroom": WarningRow(
        "The link has little headroom",
        "With the margin, the mean rate passes the capacity, which no buffer mends for long.",
    ),
    "trend": WarningRow(
        "The traffic is growing", "Its weekly means rise, clearly faster than any `growth` given."
    ),
    "no_traffic": WarningRow("The trace is idle", "Every value is 0, so it needs nothing."),
    "no_step": WarningRow("No size on offer is enough", "All of `steps` are below `value`."),
    "unchecked_fit": WarningRow(
        "Not checked against the trace",
        "The figure comes from a fitted source, and no replay can answer the same question.",
    ),
    "below_replay": WarningRow(
        "The model is more hopeful than the replay",
        "A fitted figure is under half of the replay's, or a size under 90% of it. Rely on the "
        "replay.",
    ),
}

_FITS = {
    "traces_joined": WarningRow(
        "Traces were put on one clock", "`detail` says which, and the time that all of them cover."
    ),
    "traces_independent": WarningRow(
        "Traces are taken as independent",
        "Copies, and traces with no dates in common or in different lists, are so in a fit.",
    ),
    "started_together": WarningRow(
        "Traces were started together", "Some have no dates, so a replay starts them all at once."
    ),
    "seeded_replay": WarningRow(
        "One run among many", "An autoscaler's start-up times are drawn from a fixed seed."
    ),
    "poor_fit": WarningRow(
        "The model and the replay differ in places", "A check of the fit is off by over 10%."
    ),
    "fewer_states": WarningRow(
        "A smaller fit", "The fit has fewer states than usual, so that the model can be solved."
    ),
    "drift": WarningRow(
        "The load drifts",
        "A line through the trace clearly rises or falls, by a fifth of the mean or more.",
    ),
    "daily_cycle": WarningRow(
        "The load repeats daily",
        "Hourly means are clearly more alike a day apart than at shorter lags.",
    ),
}

_READING = {
    "gaps": WarningRow(
        "The trace has gaps", "Intervals have no value. They are left out, and never read as zero."
    ),
    "repeated_times": WarningRow(
        "Time stamps repeat", "Rows with one stamp share its time, and copies of a row count once."
    ),
    "uneven_times": WarningRow(
        "The rows come at no steady step", "Each value lasts until the next row."
    ),
    "clock_change": WarningRow(
        "The clocks changed",
        "Stamps with no zone repeat or skip the hour in which summer time ends or begins.",
    ),
    "stale_readings": WarningRow(
        "A counter was not always refreshed",
        "Readings that only repeat the last one are passed over, and are not read as silence.",
    ),
    "counter_ceiling": WarningRow(
        "A counter may have wrapped unseen",
        "A 32-bit counter covers over half of its range between two readings.",
    ),
    "outliers": WarningRow(
        "A value stands far above the rest",
        "It is over ten times the next greatest, or the sum of all others. It is kept.",
    ),
    "partial_data": WarningRow(
        "The export is incomplete", "It says so itself, or it ends in the middle of a record."
    ),
    "coarse_stamps": WarningRow(
        "The bins are finer than the stamps",
        "Events that share a rounded stamp fall into one bin, so the peaks are too high.",
    ),
    "kind_assumed": WarningRow(
        "The kind was taken from a name", "A name such as `rx_bytes` may also head rates."
    ),
    "unit_assumed": WarningRow(
        "The unit was taken as written", "sysstat's kB is read as 1,000 bytes, and means 1,024."
    ),
    "skipped_cells": WarningRow(
        "Bad cells were skipped", 'With `"bad_cells": "skip"`, their rows have no value.'
    ),
    "interval_mismatch": WarningRow(
        "The interval differs from the stamps", "`interval` is used, and not their step."
    ),
    "negative_values": WarningRow(
        "Small negative values", "Values are below 0 by at most 1% of the peak. They count as 0."
    ),
}

WARNINGS = {**_MODELS, **_ACCURACY, **_LEFT_OUT, **_PASSAGES, **_SIZING, **_FITS, **_READING}


def _publish_table(schema: dict[str, Any]) -> None:
    schema["x-warnings"] = {
        code: {"title": row.title, "meaning": row.meaning} for code, row in WARNINGS.items()
    }


class Notice(Output):
    """Something to know about an answer that is given all the same."""

    code: str = Field(json_schema_extra=_publish_table)
    detail: str
    pointer: str | None = Field(default=None, description="The field concerned, if one is.")
