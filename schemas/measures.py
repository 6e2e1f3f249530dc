"""The table of measures. Responses, sizing, CSV, the page and the manual all read it."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from fluidq.schemas.base import Output
from fluidq.schemas.units import AMOUNT, FREQUENCY, RATE, TIME, Dimension

NEEDS_FLOWS = "Give inflow and outflow in place of rates"
NEEDS_BUFFER = "Give the model a finite buffer"


@dataclass(frozen=True)
class MeasureRow:
    """One figure of a queue. A `dimension` of None is a plain number.

    `bounded` is the side from which `"method": "bound"` bounds it. `needs` lists what a model
    must have for it to apply; if it `may_be_infinite`, null can also mean that.
    """

    title: str
    meaning: str
    dimension: Dimension | None = None
    is_share: bool = False
    bounded: Literal["above", "below", "exactly"] = "above"
    needs: tuple[str, ...] = ()
    may_be_infinite: bool = False


def _share(title: str, meaning: str, **more: Any) -> MeasureRow:
    return MeasureRow(title, meaning, is_share=True, **more)


MEASURES = {
    "mean": MeasureRow("Mean level", "The mean level.", AMOUNT, may_be_infinite=True),
    "variance": MeasureRow(
        "Variance", "The variance of the level.", Dimension(2, 0), may_be_infinite=True
    ),
    "prob_empty": _share("P(empty)", "The probability that the level is 0.", bounded="below"),
    "prob_full": _share(
        "P(full)", "The probability that a finite buffer is full.", needs=(NEEDS_BUFFER,)
    ),
    "loss_rate": MeasureRow(
        "Loss rate", "Fluid lost per unit of time.", RATE, needs=(NEEDS_BUFFER,)
    ),
    "decay_rate": MeasureRow(
        "Tail decay rate",
        "The η of an e^(−ηx) tail.",
        Dimension(-1, 0),
        bounded="exactly",
        may_be_infinite=True,
    ),
    "offered_rate": MeasureRow(
        "Offered rate", "The mean inflow.", RATE, bounded="exactly", needs=(NEEDS_FLOWS,)
    ),
    "throughput": MeasureRow(
        "Throughput",
        "The offered rate less the loss rate.",
        RATE,
        bounded="below",
        needs=(NEEDS_FLOWS,),
    ),
    "loss_ratio": _share(
        "Loss ratio",
        "The share of the offered fluid that is lost.",
        needs=(NEEDS_FLOWS, NEEDS_BUFFER),
    ),
    "mean_delay": MeasureRow(
        "Mean delay",
        "The mean level divided by the throughput.",
        TIME,
        needs=(NEEDS_FLOWS,),
        may_be_infinite=True,
    ),
    "utilisation": MeasureRow(
        "Utilisation", "Named models: the throughput over the mean capacity.", bounded="below"
    ),
    "high_loss_ratio": _share(
        "High-priority loss", "space_priority: the loss ratio of the high priority."
    ),
    "low_loss_ratio": _share(
        "Low-priority loss", "space_priority: the loss ratio of the low priority."
    ),
    "mean_tokens": MeasureRow(
        "Mean tokens", "shaper: the mean token level.", AMOUNT, bounded="below"
    ),
    "prob_bucket_full": _share(
        "P(bucket full)", "shaper: the probability that the token bucket is full.", bounded="below"
    ),
    "unmet_ratio": _share("Unmet demand", "store: the share of the demand that is not met."),
    "spill_ratio": _share("Spilt supply", "store: the share of the supply that is not used."),
    "max_level": MeasureRow("Highest level", "In a replay: the highest level reached.", AMOUNT),
    "tail_index": MeasureRow("Tail index", "The ν of a heavy x^(−ν) tail."),
    "mean_servers": MeasureRow("Mean servers", "autoscaler: the mean number of servers running."),
    "start_rate": MeasureRow(
        "Start rate", "autoscaler: how often a server starts running.", FREQUENCY
    ),
}

DIMENSIONS = {
    **{name: row.dimension for name, row in MEASURES.items() if row.dimension},
    **dict.fromkeys(["level", "lost"], AMOUNT),
    "rate": RATE,
    "time": TIME,
    "pdf": Dimension(-1, 0),
}
"""Of the measures and of the columns of tables, by name. All others are plain numbers."""


def _publish_table(schema: dict[str, Any]) -> None:
    for name, row in MEASURES.items():
        field = schema["properties"][name]
        field |= {"title": row.title, "description": row.meaning, "x-bounded": row.bounded}
        if row.dimension:
            field["x-dimension"] = vars(row.dimension)


class Measures(Output, json_schema_extra=_publish_table):
    """Figures of the stationary distribution. Those from `offered_rate` on need flows."""

    mean: float | None
    variance: float | None
    prob_empty: float
    prob_full: float | None
    loss_rate: float | None
    decay_rate: float | None
    state_probabilities: list[float] = Field(description="The probability of each state.")
    offered_rate: float | None
    throughput: float | None
    loss_ratio: float | None
    mean_delay: float | None
    utilisation: float | None = None
    high_loss_ratio: float | None = None
    low_loss_ratio: float | None = None
    mean_tokens: float | None = None
    prob_bucket_full: float | None = None
    tail_index: float | None = None
    mean_servers: float | None = None
    start_rate: float | None = None
    unmet_ratio: float | None = None
    spill_ratio: float | None = None
    max_level: float | None = None
