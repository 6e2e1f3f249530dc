"""Units as people spell them. The sizes are those of the SI, of IEC 80000-13 and of the foot."""

from fractions import Fraction

import pytest

from fluidq.schemas.quantities import Quantity
from fluidq.schemas.units import AMOUNT, FREQUENCY, RATE, TIME, VARIANCE, UnitError


@pytest.mark.parametrize(
    ("text", "size", "dimension", "base"),
    [
        ("64 kbit/s", 64_000, RATE, "bit"),
        ("10Mbps", 10**7, RATE, "bit"),
        ("10 MBps", 8 * 10**7, RATE, "bit"),
        ("1 Kb", 1000, AMOUNT, "bit"),
        ("1 Mb", 10**6, AMOUNT, "bit"),
        ("1 MB", 8 * 10**6, AMOUNT, "bit"),
        ("16 KiB", 131_072, AMOUNT, "bit"),
        ("2 Gbits/sec", 2 * 10**9, RATE, "bit"),
        ("2 GBIT/S", 2 * 10**9, RATE, "bit"),
        ("3 megabytes per second", 24 * 10**6, RATE, "bit"),
        ("1.5e3 octets", 12_000, AMOUNT, "bit"),
        ("352 ms", Fraction(352, 1000), TIME, None),
        ("5 µs", Fraction(5, 10**6), TIME, None),
        ("2 hours", 7200, TIME, None),
        ("3 /min", Fraction(1, 20), FREQUENCY, None),
        ("3 1/h", Fraction(1, 1200), FREQUENCY, None),
        ("3 s^-1", 3, FREQUENCY, None),
        ("50 Hz", 50, FREQUENCY, None),
        ("1.5 kW", Fraction(1, 2400), RATE, "kWh"),
        ("3.6 MJ", 1, AMOUNT, "kWh"),
        ("1 mW", Fraction(1, 3_600_000_000), RATE, "kWh"),
        ("-2 MW", Fraction(-5, 9), RATE, "kWh"),
        ("40 m3/s", 40, RATE, "m³"),
        ("40 m³/h", Fraction(1, 90), RATE, "m³"),
        ("1 cfs", Fraction("0.028316846592"), RATE, "m³"),
        ("5 ML", 5000, AMOUNT, "m³"),
        ("500 req/s", 500, RATE, "req"),
        ("500 requests", 500, AMOUNT, "req"),
        ("2 kpps", 2000, RATE, "packet"),
        ("7 tokens/min", Fraction(7, 60), RATE, "token"),
        ("2 megawatt", Fraction(5, 9), RATE, "kWh"),
        ("3 kilowatt hours", 3, AMOUNT, "kWh"),
        ("3 KWH", 3, AMOUNT, "kWh"),
        ("60 gpm", Fraction("0.003785411784"), RATE, "m³"),
        ("4 cms", 4, RATE, "m³"),
        ("4 cubic metres per second", 4, RATE, "m³"),
        ("1 acre-ft", Fraction("1233.48183754752"), AMOUNT, "m³"),
        ("5 kIOPS", 5000, RATE, "io"),
        ("5 rxkB/s", 40_000, RATE, "bit"),
        ("5 tps", 5, RATE, "transaction"),
        ("2 kp/s", 2000, RATE, "packet"),
        ("4 kbit^2/s", 4 * 10**6, VARIANCE, "bit"),
    ],
)
def test_a_spelling_has_its_size(text, size, dimension, base):
    quantity = Quantity.read(text)
    assert (quantity.exact, quantity.unit.dimension, quantity.unit.base) == (size, dimension, base)


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("10 mbps", "Mbit/s or MB/s"),
        ("10 MBPS", "Mbit/s or MB/s"),
        ("1 gb", "Gbit or GB"),
        ("5 m", "min or ms"),
        ("1 month", "30 d"),
        ("10 G", "Mbit or MB"),
        ("3 mw", "mW or MW"),
        ("9 gallons", "3.785"),
    ],
)
def test_a_spelling_with_two_meanings_gets_a_question(text, choices):
    with pytest.raises(UnitError, match=choices):
        Quantity.read(text)


@pytest.mark.parametrize("text", ["1 MB/S", "1 bit/s/s", "1 bit/kWh", "1 xy"])
def test_what_is_no_unit_is_refused(text):
    with pytest.raises(UnitError, match="not known"):
        Quantity.read(text)
