"""Figures at a scale that people read: 12.4 Mbit/s, 38 ms."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

from fluidq.schemas.units import AMOUNT, BIT, KWH, RATE, TIME, Dimension, read_unit

_DIGITS = 4
_PREFIXES = ("", "k", "M", "G", "T", "P")
_SCALES = {
    (BIT, RATE): "bit/s",
    (BIT, AMOUNT): "B",
    (KWH, RATE): "W",
    (KWH, AMOUNT): "Wh",
}
_TIMES = ("ns", "us", "ms", "s", "min", "h", "d", "y")


def readable_in(
    value: float, dimension: Dimension, amount: str | None, time: str | None, *, up: bool = False
) -> str:
    """`value` is in these units. With no unit of time it is a plain number."""
    if time is None:
        return _rounded(value, up)
    size = read_unit(time).size ** dimension.time
    if amount is None:
        return readable(value * float(size), dimension, None, up=up)
    unit = read_unit(amount)
    return readable(value * float(size * unit.size**dimension.amount), dimension, unit.base, up=up)


def readable(value: float, dimension: Dimension, base: str | None, *, up: bool = False) -> str:
    """`value` is in seconds and in `base`. With `up`, the figure is never less than it."""
    if dimension == TIME:
        names = list(_TIMES)
    elif stem := _SCALES.get((base or "", dimension)):
        names = [prefix + stem for prefix in _PREFIXES]
    else:
        label = dimension.label(base, "s") or ("per s" if dimension == RATE else "")
        return f"{_rounded(value, up)} {label}".rstrip()
    sizes = {name: float(read_unit(name).size) for name in names}
    fitting = [name for name, size in sizes.items() if size <= abs(value)]
    name = fitting[-1] if fitting else "s" if dimension == TIME else names[0]
    return f"{_rounded(value / sizes[name], up)} {name}"


def _rounded(value: float, up: bool) -> str:
    # A search ends a hair above a round answer, which is no reason to raise its last digit.
    digits = Context(_DIGITS, ROUND_CEILING if up else ROUND_HALF_EVEN)
    figure = digits.normalize(Decimal(f"{value:.8g}"))
    return f"{figure:f}" if 1e-4 <= abs(value) < 1e9 or not value else f"{figure:e}"
