"""An answer as Redis holds it: JSON, with a format version and a checksum.

The head has a fixed length, so that an answer of many megabytes is sliced out and never parsed.
"""

import zlib

import orjson

_HEAD = b'{"version":1,"crc32":"%08x",'
_HEAD_LENGTH = len(_HEAD % 0)
_JSON, _TEXT = b'"json":', b'"text":'


def encode_entry(key: str, body: bytes) -> bytes:
    parts = (_JSON, body) if body.startswith(b"{") else (_TEXT, orjson.dumps(body.decode()))
    return b"".join((_head(key, *parts, b"}"), *parts, b"}"))


def decode_entry(key: str, entry: bytes) -> bytes | None:
    """The answer, or None if the entry is damaged, of another version, or meant for another key."""
    rest = memoryview(entry)[_HEAD_LENGTH:]
    if not entry.startswith(_head(key, rest)):
        return None
    kind, value = rest[: len(_JSON)], rest[len(_JSON) : -1]
    return bytes(value) if kind == _JSON else str(orjson.loads(value)).encode()


def _head(key: str, *parts: bytes | memoryview) -> bytes:
    checksum = zlib.crc32(key.encode())
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return _HEAD % checksum
