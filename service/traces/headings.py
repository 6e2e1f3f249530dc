"""What a column's heading says of it."""

import re
import unicodedata
from functools import lru_cache

from fluidq.schemas.units import AMOUNT, RATE, TIME, Unit, UnitError, read_unit


def _words(pattern: str) -> re.Pattern[str]:
    """Finds these as whole words, which an underscore also parts."""
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


TIMES = re.compile(
    r"time|stamp|date|datum|epoch|clock|zeit|fecha|heure|hora|temps|unix|^(t|ts|when)$",
    re.IGNORECASE,
)
DAYS = _words("date|day|datum|fecha|jour|tag")
ENDS = _words(r"(?:period|interval|hour)?end(?:e|ing|time|date)?|he|stop|until|to|bis|fin")
DURATIONS = _words("duration|dauer|dur[eé]e|interval|period|seconds")
INDEXES = re.compile(
    r"no\.?|nr\.?|#|n|i|id|index|row|sample|frame(\.number)?|unnamed: 0", re.IGNORECASE
)
IDENTITIES = _words(
    r"series|(?:host|metric|series|interface|if|device)?name|host|id|entity|iface|interface|dev"
    r"|device|port|link|metric|field|measurement|tags?|meter|mpan|nmi|channel|register|sensor"
    r"|site|station|customer|instance|node|pod|server|direction|cpu|table|key|item(?:id)?"
)
REMARKS = _words(
    r"status|quality|qualifiers?|flags?|cd|notes?|comments?|remarks?|bemerkung(?:en)?|kommentar"
    r"|estimated|tariff|weekday|result|tz|zone"
)
UNITS = re.compile("units?|uom|einheit", re.IGNORECASE)
_NUMBERED_THINGS = {"id", "table", "customer", "mpan", "nmi", "itemid", "ifindex", "postcode"}
_COUNTERS = re.compile(r"if(HC)?(In|Out)\w*(Octets|Pkts)|_total\b", re.IGNORECASE)
_PERCENT = re.compile(r"%|(?<![^\W_])(percent(age)?|pct)(?![^\W_])", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]+?)\s*[)\]]")
_NO_UNITS = _words(
    "avg|average|mean|min|minimum|max|maximum|sum|total|raw|last|in|out|rx|tx|up|down|sent"
    "|received|inbound|outbound|import|export|net|gross|speed|volume|rate|value|actual"
)
_PER_TIME = re.compile(r"(.+?)(?:\s*/\s*|[_ ]per[_ ])([^\W\d_]+)", re.IGNORECASE)
_CAPITAL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])(?:(?<!k)|(?<=[cnrs]k))|(?<=In)(?=[A-Z])")
_FACTORS = _words(r"(?-i:[kKMG])|kilo|mega|giga|thousands?|millions?|x ?10+|10+s")
_DIRECTIONS = re.compile(r"(?:rx|tx|r|w|d)(?=[kMG]i?[bB]$|pck$)")


def known_unit(text: str) -> Unit | None:
    """A word that is no unit is a thing counted only in a rate, such as tokens/s."""
    try:
        return read_unit(text, things=bool(re.search("/| per ", text)))
    except UnitError:
        return None


def stated_unit(heading: str) -> str | None:
    """As in "Load (Mbit/s)" or "Power [kW]"."""
    return next((text for text in _brackets(heading) if _is_flow(text)), None)


def unknown_unit(heading: str) -> str | None:
    """A word in brackets that stands where a unit would, and is none that is known."""
    last = "".join(_brackets(heading)[-1:])
    is_word = re.fullmatch(r"[^\W\d_]+(/\w+)?", last) and heading.rstrip()[-1:] in ")]"
    return last if is_word and not (known_unit(last) or _NO_UNITS.fullmatch(last)) else None


@lru_cache(maxsize=1024)
def hinted_unit(heading: str) -> str | None:
    """As in "rx_bytes", "ifInOctets", "rxkB/s" or "Bytes Received/sec"."""
    name = re.sub(r"\{.*", "", heading[-200:]).rpartition("\\")[2].strip()
    if _FACTORS.search(name):
        return None
    if re.fullmatch(r"\d+_00060(_\d+)?", name):
        return "cfs"  # The USGS's code for discharge.
    per = _PER_TIME.fullmatch(name)
    if per and (time := known_unit(per[2])) and time.dimension == TIME:
        words = _split(per[1])
        units = [word for word in [*words[::-1]] if _is_flow(word) and len(word) > 1]
        alone = words if len(words) == 1 or words[-1:] in (["B"], ["b"]) else []
        thing = next(iter(units or alone[-1:] or [w for w in words[::-1] if w.endswith("s")]), "")
        return text if _is_flow(text := f"{thing}/{per[2]}") else None
    # One letter is more often a name than a unit, as in "link B".
    words = [word for word in _split(name) if len(word) > 1 and _is_flow(word)]
    # Elsewhere than at the end, only a unit of data or energy counts: "request size" has none.
    words = [
        word for word in words if name.endswith(word) or read_unit(word).base in ("bit", "kWh")
    ]
    says_rate = re.search(r"(?i)rate|per.?sec|speed|throughput|bandwidth", name)
    return (
        words[-1]
        if words and not (says_rate and read_unit(words[-1]).dimension == AMOUNT)
        else None
    )


def seconds_in(heading: str) -> float | None:
    """The size of the unit of time that a heading names."""
    last = _split(heading)[-1:]
    for text in [*_brackets(heading), *(word for word in last if len(word) > 1)]:
        if (unit := known_unit(text)) and unit.dimension == TIME:
            return float(unit.size)
    return None


def names_time(heading: str) -> bool:
    is_unit = len(_split(heading)) == 1 and "/" not in heading and seconds_in(heading)
    return bool(TIMES.search(heading) or is_unit)


def names_identity(heading: str) -> bool:
    """Whether numbers under this heading are names, as in "meter_id" but not in "link 1"."""
    words = [word.lower() for word in _split(heading)]
    is_number = words[-1:] in (["id"], ["no"], ["nr"], ["number"]) and len(words) > 1
    return is_number or heading.lower() in _NUMBERED_THINGS


def names_counter(heading: str) -> bool:
    return _COUNTERS.search(heading) is not None


def names_percent(heading: str) -> bool:
    return _PERCENT.search(heading) is not None and not stated_unit(heading)


def _brackets(heading: str) -> list[str]:
    return _BRACKETED.findall(unicodedata.normalize("NFKC", heading[-200:]))


def _is_flow(text: str) -> bool:
    unit = known_unit(text)
    return unit is not None and unit.dimension in (AMOUNT, RATE)


def _split(name: str) -> list[str]:
    """Into words, also where capitals part them, but not within a unit such as kWh or Mbit."""
    words = []
    for word in filter(None, re.split(r"[-_\s.:,]+", name)):
        word = _DIRECTIONS.sub("", word, count=1) if _DIRECTIONS.match(word) else word
        words += [word] if known_unit(word) else _CAPITAL.split(word)
    return words
