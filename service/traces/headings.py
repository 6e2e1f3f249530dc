"""What a column's heading says of it."""

import re
import unicodedata

from fluidq.schemas.units import UnitError, read_unit

_TIME = re.compile(
    r"time|stamp|date|datum|epoch|clock|zeit|fecha|heure|hora|temps|unix|^(t|ts|when)$",
    re.IGNORECASE,
)
_DAYS = re.compile(r"\b(date|day|datum|fecha|jour|tag)\b", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]+?)\s*[)\]]")
_INDEX = re.compile(
    r"no\.?|nr\.?|#|n|i|id|index|row|sample|frame(\.number)?|unnamed: 0", re.IGNORECASE
)


def is_unit(text: str) -> bool:
    try:
        read_unit(text, things="/" in text)
    except UnitError:
        return False
    return True


def names_time(heading: str) -> bool:
    unit = bracketed_unit(heading) or final_unit(heading)
    return bool(_TIME.search(heading)) or (
        unit == heading.strip() and seconds_in(heading) is not None
    )


def names_days(heading: str) -> bool:
    return _DAYS.search(heading) is not None


def names_index(heading: str) -> bool:
    return _INDEX.fullmatch(heading) is not None


def bracketed_unit(heading: str) -> str | None:
    """As in "Load (Mbit/s)" or "Power [kW]"."""
    found = _BRACKETED.findall(unicodedata.normalize("NFKC", heading[:200]))
    return next(filter(is_unit, found), None)


def final_unit(heading: str) -> str | None:
    """As in "rx_bytes" or "bits per second"."""
    words = re.split(r"[_\s]+", heading[-200:].strip())
    endings = (
        " ".join(words[-count:]) for count in (3, 1) if count == 1 or words[-2:-1] == ["per"]
    )
    # One letter is more often a name than a unit, as in "link B".
    return next((text for text in endings if len(text) > 1 and is_unit(text)), None)


def seconds_in(heading: str) -> float | None:
    """The size of the unit of time that a heading names."""
    text = bracketed_unit(heading) or final_unit(heading)
    unit = read_unit(text) if text else None
    is_time = unit and (unit.dimension.amount, unit.dimension.time) == (0, 1)
    return float(unit.size) if unit and is_time else None
