"""Units as people spell them: data, energy, volume, counted things and time.

A units library was tried and left: Pint 0.25 reads Mb as megabarn and Mbps as megabaud, knows
neither Kb nor m3, and takes half a second to load.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from fluidq.schemas.problem import quoted

BIT, KWH, CUBIC_METRE = "bit", "kWh", "m³"


@dataclass(frozen=True)
class Dimension:
    """Powers of amount and of time. As `Annotated` metadata, it lets a field take units."""

    amount: int
    time: int

    def __str__(self) -> str:
        return _EXAMPLES.get(self, f"of amount^{self.amount}·time^{self.time}")

    def label(self, amount: str | None, time: str) -> str:
        """The unit of this dimension, such as "kB/ms". It is empty if the amount has no name."""
        if self.amount and amount is None:
            return ""
        powers = ((amount, self.amount), (time, self.time))
        above, below = (
            "·".join(
                f"{name}{'²' * (abs(power) == 2)}" for name, power in powers if power * sign > 0
            )
            for sign in (1, -1)
        )
        return f"{above or 1}/{below}" if below else above

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        powers = {"amount": self.amount, "time": self.time}
        return _with_text(handler(schema)) | ({} if self == PLAIN else {"x-dimension": powers})


def _with_text(schema: Any) -> Any:
    if isinstance(schema, list):
        return [_with_text(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("type") == "number":
        return schema | {"type": ["number", "string"]}
    if "anyOf" in schema:
        members = [item for item in schema["anyOf"] if "enum" not in item]
        if any(item.get("type") == "number" for item in members):
            members.append({"type": "string"})
        if any(None in item.get("enum", ()) for item in schema["anyOf"]):
            members.append({"type": "null"})
        return schema | {
            "anyOf": [m if m.get("type") == "number" else _with_text(m) for m in members]
        }
    return schema | ({"items": _with_text(schema["items"])} if "items" in schema else {})


PLAIN = Dimension(0, 0)
AMOUNT = Dimension(1, 0)
TIME = Dimension(0, 1)
RATE = Dimension(1, -1)
FREQUENCY = Dimension(0, -1)
VARIANCE = Dimension(2, -1)

_EXAMPLES = {
    PLAIN: "a plain number",
    AMOUNT: 'an amount, such as "16 KiB"',
    TIME: 'a time, such as "50 ms"',
    RATE: 'a rate, such as "10 Mbit/s"',
    FREQUENCY: 'a frequency, such as "3 /min"',
    VARIANCE: 'a variance, such as "4 kbit^2/s"',
    Dimension(2, 0): 'a squared amount, such as "4 kbit^2"',
    Dimension(-1, 0): 'a reciprocal amount, such as "2 /kbit"',
}


@dataclass(frozen=True)
class Unit:
    """`size` is in seconds and in `base`: the bit, kWh, m³, or the name of a thing counted."""

    dimension: Dimension
    size: Fraction
    base: str | None = None


class UnitError(ValueError):
    """The text is no unit, or could mean two."""


_DECIMAL = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12, "P": 10**15}
_BINARY = {f"{letter}i": 1024**power for power, letter in enumerate("KMGTP", start=1)}
_SPELLED = {
    **dict(zip(["kilo", "mega", "giga", "tera", "peta"], list(_DECIMAL.values())[2:], strict=True)),
    **dict(zip(["kibi", "mebi", "gibi", "tebi", "pebi"], _BINARY.values(), strict=True)),
}
_DAY = 86400
_TIMES: dict[str, int | Fraction] = {
    "ns nsec nanosecond": Fraction(1, 10**9),
    "us μs usec microsecond": Fraction(1, 10**6),
    "ms msec millisecond": Fraction(1, 10**3),
    "s sec second": 1,
    "min minute": 60,
    "h hr hour": 3600,
    "d day": _DAY,
    "wk week": 7 * _DAY,
    "y yr year": Fraction(1461, 4) * _DAY,
}
_FOOT3 = Fraction(3048, 10**4) ** 3
_VOLUMES: dict[str, int | Fraction] = {
    "m3": 1,
    "hm3": 10**6,
    "km3": 10**9,
    "ft3": _FOOT3,
    "acre-foot acre-feet acre-ft": 43_560 * _FOOT3,
    "mL ml": Fraction(1, 10**6),
    "L l": Fraction(1, 10**3),
    "hL hl": Fraction(1, 10),
    "kL kl": 1,
    "ML Ml": 10**3,
    "GL Gl": 10**6,
}
_US_GALLON = Fraction(3_785_411_784, 10**12)
# These abbreviations are American, so their gallon is.
_FLOWS = {
    "cms cumec cumecs": Fraction(1),
    "cfs cusec cusecs": _FOOT3,
    "cfm": _FOOT3 / 60,
    "lps": Fraction(1, 1000),
    "lpm": Fraction(1, 60_000),
    "gpm": _US_GALLON / 60,
    "gph": _US_GALLON / 3600,
    "gpd": _US_GALLON / _DAY,
    "mgd": 10**6 * _US_GALLON / _DAY,
}
_THINGS = {
    "req request": "req",
    "pkt pck packet": "packet",
    "query queries": "query",
    "count": "count",
    "io": "io",
    "op operation": "op",
}
_PER_SECOND = {
    "pps": "packet",
    "rps": "req",
    "reqps": "req",
    "qps": "query",
    "fps": "frame",
    "iops": "io",
    "tps": "transaction",
    "eps": "event",
}
# Grafana's abbreviations, which are units only before a slash: "p/s".
_INITIALS = {"p": "packet", "c": "count", "rd": "read", "wr": "write"}
_PHRASES = {
    r"\bcubic[ -]met(?:er|re)s?": "m3",
    r"\bcubic[ -]f(?:oo|ee)t": "ft3",
    r"(?<=watt)[ -](?=hour)": "",
    r"(?<=\bacre) (?=f)": "-",
    r"(?<=W)[ ·*](?=h$)": "",
    r"^[rt]x(?=[kmg]?b/|pck/)": "",
}
_QUESTIONS = {
    "m": "min or ms",
    "month mo": "a number of days, such as 30 d",
    "gal gallon": "L or m3: a gallon is 3.785 L in the US and 4.546 L elsewhere",
    "mw mwh": "mW or MW, mWh or MWh",
    "mpps mrps mqps mtps miops": "a capital M for a million",
    "k g t ki mi gi": "what it counts as well, such as Mbit or MB",
}
_PER = re.compile(r"\s*/\s*|\s+per\s+|^per\s+", re.IGNORECASE)


def _tables() -> tuple[dict[str, Unit], dict[str, Unit]]:
    """Symbols, whose letter case counts, and words, whose case and plural do not."""
    symbols: dict[str, Unit] = {"Hz": Unit(FREQUENCY, Fraction(1))}
    words: dict[str, Unit] = {}

    def enter(names: str, dimension: Dimension, size: int | Fraction, base: str | None) -> None:
        for name in names.split():
            is_word = len(name) > 2 and name[-3:].islower() and name[-2:] != "ps"
            table, key = (words, name.lower()) if is_word else (symbols, name)
            table[key] = Unit(dimension, Fraction(size), base)

    for names, seconds in _TIMES.items():
        enter(names, TIME, seconds, None)
    for names, volume in _VOLUMES.items():
        enter(names, AMOUNT, volume, CUBIC_METRE)
    for prefix, size in (_DECIMAL | _BINARY | _SPELLED).items():
        enter(f"{prefix}bit", AMOUNT, size, BIT)
        enter(f"{prefix}byte {prefix}octet", AMOUNT, 8 * size, BIT)
    for prefix, size in (_DECIMAL | _BINARY).items():
        for letter, bits in (("b", size), ("B", 8 * size)):
            symbols[prefix + letter] = Unit(AMOUNT, Fraction(bits), BIT)
            symbols[f"{prefix}{letter}ps"] = Unit(RATE, Fraction(bits), BIT)
    for prefix in (*_DECIMAL, "m"):
        joules = Fraction(_DECIMAL.get(prefix) or Fraction(1, 1000)) / 3_600_000
        watts = ("W", "w") if prefix in ("k", "K") else ("W",)
        for name, dimension, energy in (("", RATE, joules), ("h", AMOUNT, 3600 * joules)):
            symbols |= {prefix + watt + name: Unit(dimension, energy, KWH) for watt in watts}
        symbols[f"{prefix}J"] = Unit(AMOUNT, joules, KWH)
    for prefix in ("", "k", "M", "G"):
        for names, thing in _THINGS.items():
            for name in (name for name in names.split() if len(name) > 2 or not prefix):
                words[prefix.lower() + name] = Unit(AMOUNT, Fraction(_DECIMAL[prefix]), thing)
    for prefix, factor in {"": 1, "milli": Fraction(1, 1000), **_SPELLED}.items():
        enter(f"{prefix}watt", RATE, factor * symbols["W"].size, KWH)
        enter(f"{prefix}watthour", AMOUNT, factor * symbols["Wh"].size, KWH)
        enter(f"{prefix}joule", AMOUNT, factor * symbols["J"].size, KWH)
        enter(f"{prefix}litre {prefix}liter", AMOUNT, factor * symbols["L"].size, CUBIC_METRE)
    for names, flow in _FLOWS.items():
        words |= dict.fromkeys(names.split(), Unit(RATE, flow, CUBIC_METRE))
    for name, thing in _PER_SECOND.items():
        words[name] = Unit(RATE, Fraction(1), thing)
    words |= {"kwh": symbols["kWh"], "kop": Unit(AMOUNT, Fraction(1000), "op")}
    symbols |= {f"{prefix}WH": symbols[f"{prefix}Wh"] for prefix in ("", "M", "G", "T")}
    return symbols, words


_SYMBOLS, _WORDS = _tables()


@lru_cache(maxsize=256)
def read_unit(text: str, *, things: bool = True) -> Unit:
    """The unit that `text` spells. With `things`, a word that is no unit is a thing counted."""
    spelling = unicodedata.normalize("NFKC", text).replace("^", "").replace("−", "-").strip()
    # In capitals MBIT/S is still plain, while MB/S may have been Mb/s.
    spelling = re.sub(r"(?<=BIT|YTE)S?/S$", "/s", spelling)
    if len(spelling) > 40:
        raise _unknown(text)
    for phrase, symbol in _PHRASES.items():
        spelling = re.sub(phrase, symbol, spelling, flags=re.IGNORECASE)
    above, *below = _PER.split(re.sub(r"[ ·*]?\b(\w+)-1$", r"/\1", spelling))
    if len(below) > 1:
        raise _unknown(text)
    if below and (initial := re.fullmatch(f"([kKMG]?)({'|'.join(_INITIALS)})", above)):
        each = read_unit(f"{_INITIALS[initial[2]]}/{below[0]}")
        return replace(each, size=each.size * _DECIMAL[initial[1]])
    top = Unit(PLAIN, Fraction(1)) if below and above in ("", "1") else _factor(above, things)
    if not below:
        return top
    bottom = _factor(below[0], things and top.dimension == PLAIN)
    if top.base and bottom.base:
        raise _unknown(text)
    amount, time = top.dimension.amount, top.dimension.time
    dimension = Dimension(amount - bottom.dimension.amount, time - bottom.dimension.time)
    return Unit(dimension, top.size / bottom.size, top.base or bottom.base)


def _factor(name: str, things: bool) -> Unit:
    word = name.lower()
    singular = word.removesuffix("s") if len(word) > 2 else word
    if known := _SYMBOLS.get(name) or _WORDS.get(word) or _WORDS.get(singular):
        return known
    if word in ("hrs", "wks", "yrs"):
        return _SYMBOLS[singular]
    if name.endswith("2") and (root := _factor(name[:-1], things)).dimension == AMOUNT:
        return Unit(Dimension(2, 0), root.size**2, root.base)
    if word[1:] in _PER_SECOND and name[0] in _DECIMAL:
        return Unit(RATE, Fraction(_DECIMAL[name[0]]), _PER_SECOND[word[1:]])
    _ask_if_ambiguous(name, singular)
    if things and name.isalpha() and len(name) > 2:
        return Unit(AMOUNT, Fraction(1), singular if not word.endswith("ss") else word)
    raise _unknown(name)


def _ask_if_ambiguous(name: str, singular: str) -> None:
    choices = next((text for names, text in _QUESTIONS.items() if singular in names.split()), None)
    if data := re.fullmatch(r"([kmgtp]?)(i?)b(ps)?", name.lower()):
        prefix, per = data[1].upper() + data[2], "/s" * bool(data[3])
        choices = f"{prefix}bit{per} or {prefix}B{per}: b is a bit, and B a byte"
    if choices:
        raise UnitError(f"The unit {quoted(name)} could mean more than one thing. Write {choices}.")


def _unknown(text: str) -> UnitError:
    return UnitError(
        f"The unit {quoted(text)} is not known. Write one like Mbit/s, KiB, ms, /min, kW, kWh, "
        "m3/s or req/s, after a number with a decimal point."
    )
