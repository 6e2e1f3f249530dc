"""Grafana's data frames: the reply of /api/ds/query, or the JSON of a panel's inspector."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fluidq.schemas.units import read_unit
from fluidq.service.traces.formats.records import read_columns
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.series import Export, Name, Series, listed_series, names_by_labels

# Grafana's names for units. Its "bytes" are shown in powers of 1,024, but count single bytes.
_UNITS = {"bps": "bit/s", "binbps": "bit/s", "Bps": "B/s", "binBps": "B/s", "pps": "packet/s"}
_UNITS |= {"bytes": "B", "decbytes": "B", "bits": "bit", "decbits": "bit"}
_UNITS |= {"reqps": "req/s", "ops": "op/s", "iops": "iops", "rps": "read/s", "wps": "write/s"}
_UNITS |= {"watt": "W", "kwatt": "kW", "megwatt": "MW", "watth": "Wh", "kwatth": "kWh"}
_UNITS |= {"flowgpm": "gpm", "flowcms": "cms", "flowcfs": "cfs", "flowlpm": "lpm"}
for _prefix in ("K", "M", "G", "Ki", "Mi", "Gi"):
    _UNITS[f"{_prefix}Bs"] = f"{_prefix}B/s"
    _UNITS[f"{_prefix}bits"] = f"{_prefix}bit/s"


def frames_in(node: Any, depth: int = 0) -> Iterator[list[dict[str, Any]]]:
    """Each frame as its fields, with their values and the frame's name."""
    if isinstance(node, dict) and ("fields" in node.get("schema", node)) and depth:
        schema = node.get("schema", node)
        values = node.get("data", {}).get("values") or [
            each.get("values", []) for each in schema["fields"]
        ]
        frame = {"frame": schema.get("name") or schema.get("refId") or ""}
        yield [
            each | frame | {"values": own}
            for each, own in zip(schema["fields"], values, strict=True)
        ]
    elif isinstance(node, dict | list) and depth < 7:
        for child in node.values() if isinstance(node, dict) else node[:5000]:
            yield from frames_in(child, depth + 1)


def read_frames(frames: list[list[dict[str, Any]]], reading: Reading) -> Export:
    if len(frames) == 1 and any(each.get("type") == "string" for each in frames[0]):
        return read_columns(
            "grafana", {_heading(each): each["values"] for each in frames[0]}, reading
        )
    found = [
        (times[0], each)
        for frame in frames
        if (times := [each["values"] for each in frame if each.get("type") == "time"])
        for each in frame
        if each.get("type") == "number"
    ]
    if frames and not found:
        raise TraceError("These frames are empty, or have no times. Export a time series.")
    labels = [
        {"frame": each["frame"], "field": each.get("name", "")} | (each.get("labels") or {})
        for _, each in found
    ]
    names = names_by_labels(labels)
    for index, (_, each) in enumerate(found):
        config = each.get("config") or {}
        if shown := config.get("displayName") or config.get("displayNameFromDS"):
            names[index] = Name(str(shown), [names[index].text, *names[index].aliases])

    def load(index: int, reading: Reading) -> Series:
        times, each = found[index]
        series = listed_series(times, each["values"], reading)
        if (unit := _unit(each)) and not reading.trace.unit:
            reading.notes["unit"] = unit
            return replace(series, unit=read_unit(unit))
        return replace(series, name=_heading(each))

    return Export.of("grafana", names, load)


def _unit(field: dict[str, Any]) -> str | None:
    return _UNITS.get((field.get("config") or {}).get("unit", ""))


def _heading(field: dict[str, Any]) -> str:
    is_percent = str((field.get("config") or {}).get("unit")).startswith("percent")
    unit = "%" if is_percent else _unit(field)
    return f"{field.get('name', '')} ({unit})" if unit else str(field.get("name", ""))
