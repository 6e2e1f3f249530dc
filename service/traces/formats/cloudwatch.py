"""The JSON of CloudWatch's get-metric-statistics and get-metric-data, in one page or several."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fluidq.schemas.units import AMOUNT, RATE
from fluidq.service.traces.headings import known_unit
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.series import Export, Name, Series, listed_series

_STATISTICS = ("Sum", "Average", "Maximum", "Minimum", "SampleCount")


def read_metric_data(pages: Sequence[Any], reading: Reading) -> Export:
    parts: dict[str, list[Any]] = {}
    for page in pages:
        for result in page["MetricDataResults"]:
            parts.setdefault(f"{result.get('Id')} {result.get('Label')}", []).append(result)
    metrics = list(parts.values())
    if pages[-1].get("NextToken") or pages[-1].get("Messages"):
        detail = "CloudWatch has more data than this. Fetch the other pages, and join the files."
        reading.warn("partial_data", detail)

    def load(index: int, reading: Reading) -> Series:
        results = metrics[index]
        if (status := results[-1].get("StatusCode", "Complete")) != "Complete":
            detail = f"CloudWatch gives this metric the status {str(status)[:40]}. Fetch the rest."
            reading.warn("partial_data", detail)
        times, values = (
            [each for part in results for each in part[key]] for key in ("Timestamps", "Values")
        )
        return listed_series(times, values, reading)

    names = [
        Name(str(first.get("Label") or first["Id"]), [str(first.get("Id"))])
        for first, *_ in metrics
    ]
    return Export.of("cloudwatch", names, load)


def read_statistics(pages: Sequence[Any], reading: Reading) -> Export:
    labels = {str(page.get("Label", "")) for page in pages}
    if len(labels) > 1:
        raise TraceError("This file joins the statistics of several metrics. Send one of them.")
    points = [
        point | point.get("ExtendedStatistics", {})
        for page in pages
        for point in page["Datapoints"]
    ]
    first = points[0] if points else {}
    keys = [*(key for key in _STATISTICS if key in first), *first.get("ExtendedStatistics", ())]

    def load(index: int, reading: Reading) -> Series:
        return _statistic(points, keys[index], reading)

    return Export.of(
        "cloudwatch", [Name(key, (), key != "SampleCount" or len(keys) == 1) for key in keys], load
    )


def _statistic(points: list[Any], key: str, reading: Reading) -> Series:
    """A statistic is taken over the samples in each period. Only their sum is what arrived."""
    times, values, counts = (
        [point.get(each) for point in points] for each in ("Timestamp", key, "SampleCount")
    )
    series, trace = listed_series(times, values, reading), reading.trace
    text = "Count" if key == "SampleCount" else str(points[0].get("Unit", ""))
    unit = known_unit(text)
    if unit is None or unit.dimension not in (AMOUNT, RATE):
        return replace(series, name=text * (text == "Percent"))
    is_amount = unit.dimension == AMOUNT
    wanted, other = ("Sum", "Average") if is_amount else ("Average", "Sum")
    if key == other and None not in counts and trace.kind != ("rate" if is_amount else "amount"):
        factors = np.array(counts, float)
        series = replace(series, values=series.values * (factors if is_amount else 1 / factors))
        reading.notes["statistic"] = f"{wanted}, from {key} and SampleCount"
    elif (key in ("Sum", "SampleCount")) != is_amount and not trace.kind:
        raise TraceError(
            f"The {key} of {text} is taken over the samples in each period, and does not tell what "
            f"arrived in it. Export the {wanted}, or give kind if each period has one sample.",
            ("kind",),
        )
    if unit.base == "count" and trace.unit:
        return series
    reading.notes["unit"] = text
    return replace(series, unit=unit, kind="amount" if is_amount else "rate")
