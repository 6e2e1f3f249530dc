"""The spellings of a date and a time, as patterns over shapes in which 0 stands for any digit."""

import re
import unicodedata
from functools import lru_cache

_WORD = r"[^\W\d_]{3,10}"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? +)?"
_CLOCK = (
    r"(?P<hour>00?)[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,](?P<fraction>0{1,12}))?)?"
    r"(?:\s?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    r"(?: ?(?P<zone>z|[a-z]{2,4}t|utc|me?s?z))?"
    r"(?: ?(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?)?"
)
_THEN = rf"(?:(?:t|[ _,@]+(?:at )?){_CLOCK}{_ZONE}(?: [a-z]{{3,4}})?)?"
_SPELLINGS = {
    "year first": r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)[日.]?" + _THEN,
    "year and month": r"(?P<year>0000)[-/](?P<month>00)",
    "numeric": r"(?P<one>00?)(?P<between>[-/.]) ?(?P<two>00?)[-/.] ?(?P<year>0000|00)" + _THEN,
    "day and name": rf"(?P<day>00?)\.?[- /]?(?P<name>{_WORD})[-./, ]*(?P<year>0000|00)" + _THEN,
    "name and day": rf"(?P<name>{_WORD})\.? +(?P<day>00?)(?:\w\w)?,? (?P<year>0000)" + _THEN,
    "year last": rf"(?P<name>{_WORD}) +(?P<day>00?) {_CLOCK}{_ZONE} (?P<year>0000)",
    "digits only": r"(?P<year>0000)(?P<month>00)(?P<day>00)"
    r"(?:[t _]?(?P<hour>00)(?::?(?P<minute>00))?(?::?(?P<second>00))?z?)?",
    "time of day": r"(?=00?:)" + _CLOCK,
}
_PATTERNS = [re.compile(rf"\s*{_WEEKDAY}{text}\s*", re.IGNORECASE) for text in _SPELLINGS.values()]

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
SUMMER_ZONES = {"bst", "cest", "eest", "west", "mesz", "edt", "cdt", "mdt", "pdt", "aedt", "nzdt"}


@lru_cache(maxsize=1024)
def date_fields(shape: str) -> re.Match[str] | None:
    """Where the year, the month and the other fields lie in cells of this shape."""
    for pattern in _PATTERNS if len(shape) < 80 else ():
        found = pattern.fullmatch(shape)
        if found and ("name" not in pattern.groupindex or month_number(found["name"])):
            return found
    return None


def month_number(name: str) -> int:
    """From 1; 0 if this is no month's name."""
    plain = unicodedata.normalize("NFD", name.lower()).encode("ascii", "ignore").decode()
    starts = (tuple(month.split()) for month in _MONTHS)
    return next((number for number, each in enumerate(starts, 1) if plain.startswith(each)), 0)
