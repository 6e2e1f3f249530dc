"""The spellings of a date and a time, as patterns over shapes in which 0 stands for any digit."""

import re
import unicodedata
from functools import lru_cache

_WORD = r"[^\W\d_]{3,10}"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? +)?"
_CLOCK = (
    r"(?P<hour>00?)[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,:](?P<fraction>0{1,12}))?)?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    r"(?: *(?P<zone>z|[a-z]{2,4}t|utc|me?s?z))?"
    r"(?: *(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?)?"
)
_REMARK = r"| uhr|\[[\w/]+\]| \([\w ]+\)"
_THEN = rf"(?:(?:t|:|[ _,@-]+(?:at )?){_CLOCK}{_ZONE}(?: [a-z]{{3,4}}{_REMARK})?)?"
_SPELLINGS = {
    "year first": r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)[日.]?" + _THEN,
    "year and month": r"(?P<year>0000)[-/](?P<month>00)",
    "numeric": r"(?P<one>00?)(?P<between>[-/.]) ?(?P<two>00?)[-/.] ?(?P<year>0000|00)" + _THEN,
    "day and name": rf"(?P<day>00?)\.?[- /]?(?P<name>{_WORD})[-./, ]*(?P<year>0000|00)" + _THEN,
    "name and day": rf"(?P<name>{_WORD})\.? +(?P<day>00?)(?:\w\w)?,? (?P<year>0000)" + _THEN,
    "year last": rf"(?P<name>{_WORD}) +(?P<day>00?) {_CLOCK}{_ZONE} (?P<year>0000)",
    "digits only": r"(?P<year>0000)(?P<month>00)(?P<day>00)"
    r"(?:[t _:]?(?P<hour>00)(?::?(?P<minute>00))?(?::?(?P<second>00))?z?)?",
    "name and year": rf"(?P<name>{_WORD})[-./ ]+(?P<year>0000)",
    "no year, named": rf"(?P<name>{_WORD}) +(?P<day>00?),? +{_CLOCK}",
    "no year": rf"(?P<one>00?)(?P<between>[-/.])(?P<two>00?)\.? +{_CLOCK}",
    "time of day": r"(?=0+:)" + _CLOCK.replace("00?", "0{1,4}", 1) + _ZONE,
}
_PATTERNS = [
    re.compile(rf"[\s\[]*{_WEEKDAY}{text}[\s\]]*", re.IGNORECASE) for text in _SPELLINGS.values()
]

# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
# Hours ahead of UTC. CST, BST and IST are left out, since each names several zones.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
ZONES |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
SUMMER_ZONES = {"bst", "cdt", "adt", "acdt", "akdt"}
_DASH = re.compile(r"\s+(?:to|bis)\s+|\s*[-–/]\s*")


@lru_cache(maxsize=1024)
def date_fields(shape: str) -> re.Match[str] | None:
    """Where the year, the month and the other fields lie in cells of this shape."""
    for pattern in _PATTERNS if len(shape) < 80 else ():
        found = pattern.fullmatch(shape)
        if found and ("name" not in pattern.groupindex or month_number(found["name"])):
            return found
    return None


@lru_cache(maxsize=1024)
def date_range(shape: str) -> tuple[int, int] | None:
    """The span of the dash between two times, as in "10:00 - 10:15"."""
    for dash in _DASH.finditer(shape):
        start, end = date_fields(shape[: dash.start()]), date_fields(shape[dash.end() :])
        if not (
            start and end and ("year" in start.re.groupindex or "year" not in end.re.groupindex)
        ):
            continue
        # After a date and a time, -07:00 is an offset from UTC.
        may_be_offset = dash[0] == "-" and "year" in start.re.groupindex and date_fields(shape)
        if not may_be_offset and (":" in start[0]) == (":" in end[0]):
            return dash.span()
    return None


def month_number(name: str) -> int:
    """From 1; 0 if this is no month's name."""
    plain = unicodedata.normalize("NFD", name.lower()).encode("ascii", "ignore").decode()
    starts = (tuple(month.split()) for month in _MONTHS)
    return next((number for number, each in enumerate(starts, 1) if plain.startswith(each)), 0)
