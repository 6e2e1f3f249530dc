"""Packet captures in pcap and pcapng: each packet's time, and its length on the wire.

The layouts are those of the IETF's drafts draft-ietf-opsawg-pcap and draft-ietf-opsawg-pcapng.
Libraries that read them make an object of each packet, which takes ten times as long.
"""

import struct
from array import array
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from fluidq.schemas.units import read_unit
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.series import SIZE_NAMES, Export, Name, Series
from fluidq.service.traces.stamps import Stamps
from fluidq.solver.arrays import Floats, Indices

# By the first four bytes: the order of bytes, and the parts of a second in a stamp.
_PCAP = {
    struct.pack(f"{order}I", magic): (order, parts)
    for order in "<>"
    for magic, parts in ((0xA1B2C3D4, 10**6), (0xA1B23C4D, 10**9))
}
_SECTION = b"\n\r\r\n"
_ORDERS = {struct.pack(f"{order}I", 0x1A2B3C4D): order for order in "<>"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_NAME, _RESOLUTION, _OFFSET = 2, 9, 14
_EMPTY = "This capture is empty: it has no packets. Capture again."
_DAMAGED = "This capture is damaged. Capture again, or repair it with editcap."


def is_capture(content: bytes) -> bool:
    return content[:4] in _PCAP or (content.startswith(_SECTION) and content[8:12] in _ORDERS)


def read_capture(content: bytes, reading: Reading) -> Export:
    is_old = content[:4] in _PCAP
    try:
        seconds, fractions, lengths, ports, names = (_pcap if is_old else _pcapng)(content, reading)
    except (struct.error, LookupError, ValueError, ArithmeticError):
        raise TraceError(_DAMAGED) from None
    if not len(lengths):
        raise TraceError(_EMPTY)
    origin = float(seconds.min())
    stamps = Stamps(
        seconds - origin + fractions, "seconds since 1970", origin, 0.0, True, has_zone=True
    )
    unit = "packet" if reading.trace.count_rows else "B"
    reading.notes["unit"] = unit
    used = np.flatnonzero(np.bincount(ports))

    def load(_column: int, group: int | None, _reading: Reading) -> Series:
        rows = slice(None) if group is None else np.flatnonzero(ports == used[group])
        return Series(
            lengths[rows].astype(float), stamps.take(rows), kind="events", unit=read_unit(unit)
        )

    groups = [Name(names[port]) for port in used] if len(used) > 1 else []
    return Export("pcap" if is_old else "pcapng", [Name("", SIZE_NAMES)], load, groups, names)


_Packets = tuple[Floats, Floats, Indices, Indices, list[str]]
"""Whole seconds, fractions of one, lengths, the number of each one's interface, and their names."""


def _pcap(content: bytes, reading: Reading) -> _Packets:
    order, parts = _PCAP[content[:4]]
    if len(content) < 40:
        raise TraceError(_EMPTY)
    # A record begins with its second, whose two high bytes change once in 18 hours.
    letters, (high, low) = np.frombuffer(content, np.uint8), (3, 2) if order == "<" else (0, 1)
    is_likely = letters[high:-4] == letters[24 + high]
    likely = np.flatnonzero(
        is_likely[: len(content) * (8 * np.count_nonzero(is_likely) < len(content))]
    )
    likely = likely[(letters[likely + low] - letters[24 + low]) < 2]
    records = _records(content, 24, likely, f"{order}8xI", 16, reading)
    seconds, fractions, kept, lengths = _fields(content, records, order, 4)
    if (fractions > parts).any() or (kept > 2**28).any():
        raise TraceError(_DAMAGED)
    return seconds.astype(float), fractions / parts, lengths, np.zeros(len(lengths), np.intp), [""]


def _pcapng(content: bytes, reading: Reading) -> _Packets:
    order = _ORDERS[content[8:12]]
    likely = 4 * np.flatnonzero(np.frombuffer(content, f"{order}u4", len(content) // 4) == _PACKET)
    blocks = _records(content, 0, likely, f"{order}4xI", 0, reading)
    kinds, sizes = _fields(content, blocks, order, 2)
    if (kinds == _SIMPLE_PACKET).any():
        raise TraceError("These packets have no time stamps. Capture again with dumpcap.")
    is_packet = (kinds == _PACKET) | (kinds == _OLD_PACKET)
    if (sizes[is_packet] < 32).any():
        raise TraceError(_DAMAGED)
    described = blocks[kinds == _INTERFACE]
    interfaces = [_interface(content, at, order) for at in described[:1000].tolist()]
    packets = blocks[is_packet]
    ports, high, low, _, lengths = _fields(content, packets + 8, order, 5)
    ports = np.where(
        kinds[is_packet] == _PACKET, ports, ports & 0xFFFF if order == "<" else ports >> 16
    )
    # Each section numbers its interfaces from 0.
    sections = blocks[kinds == int.from_bytes(_SECTION)]
    if len(sections) > 1:
        ports += np.searchsorted(described, sections)[np.searchsorted(sections, packets) - 1]
    parts = np.array([each[1] for each in interfaces], np.uint64)[ports]
    seconds, rest = np.divmod((high << 32 | low).view(np.uint64), parts)
    offsets = np.array([each[2] for each in interfaces], float)[ports]
    names = [each[0] for each in interfaces]
    # Files that were joined describe one interface several times.
    alike = np.array([names.index(name) for name in names], np.intp)[ports]
    return seconds + offsets, rest / parts, lengths, alike, [name or "unnamed" for name in names]


def _interface(content: bytes, at: int, order: str) -> tuple[str, int, int]:
    """Its name, the parts of a second in its stamps, and the seconds to add to them."""
    options = dict(_options(content, at, order))
    (resolution,) = options.get(_RESOLUTION, b"\6")
    parts = 2 ** (resolution - 128) if resolution > 127 else 10**resolution
    (offset,) = struct.unpack(f"{order}q", options.get(_OFFSET, bytes(8)))
    return options.get(_NAME, b"").decode(errors="replace").strip("\0"), parts, offset


def _options(content: bytes, block: int, order: str) -> Iterator[tuple[int, bytes]]:
    at, end = block + 16, block + struct.unpack_from(f"{order}I", content, block + 4)[0] - 4
    while at + 4 <= min(end, block + 2**16):
        code, length = struct.unpack_from(f"{order}HH", content, at)
        yield code, content[at + 4 : at + 4 + length]
        at += 4 + length + -length % 4


def _records(
    content: bytes, at: int, likely: Indices, size_field: str, header: int, reading: Reading
) -> Indices:
    """Where each record starts. Its size is `header` plus the number that `size_field` unpacks.

    The records are followed one by one, but a run of `likely` starts that lead to one another is
    taken in one step.
    """
    layout, last = struct.Struct(size_field), len(content) - 12
    likely = likely[(likely >= at) & (likely <= last)]
    nexts = likely + header + _fields(content, likely + layout.size - 4, size_field[0], 1)[0]
    run_ends = np.flatnonzero(nexts != np.append(likely[1:], -1)).tolist()
    starts, guesses, index = array("q"), likely.data, 0
    while at <= last and len(starts) <= reading.limits.max_trace_rows:
        index = bisect_left(guesses, at, index)
        if index < len(guesses) and guesses[index] == at:
            end = run_ends[bisect_left(run_ends, index)]
            starts.frombytes(likely[index : end + 1].astype(np.int64).tobytes())
            at, index = int(nexts[end]), end + 1
        else:
            starts.append(at)
            at += header + layout.unpack_from(content, at)[0]
        if at < starts[-1] + 12:
            raise TraceError(_DAMAGED)
    found = np.array(starts, np.intp)
    reading.check_rows(len(found), "or more packets")
    if at != len(content):
        detail = (
            "The capture is cut short, or damaged, in the middle of a packet. It is read to there."
        )
        reading.warn("partial_data", detail)
    return found[:-1] if at > len(content) else found


def _fields(content: bytes, starts: Indices, order: str, count: int) -> list[Indices]:
    """The first `count` numbers of 32 bits in each record."""
    spans = np.ndarray(len(content) - 4 * count + 1, f"V{4 * count}", content, strides=(1,))
    words = spans[starts].view(f"{order}u4")
    return [words[index::count].astype(np.intp) for index in range(count)]
