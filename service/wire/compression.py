"""Compressed bodies and answers. gzip is known by its first bytes, whatever the headers say."""

import zlib
from collections.abc import Iterator

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import ProblemError

_GZIP = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_READ_BYTES = 16 * 1024
_CHUNK_BYTES = 256 * 1024
_OTHER_FORMATS = {
    b"PK\x03\x04": "zip",
    b"BZh": "bzip2",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
}


def is_gzip(body: bytes) -> bool:
    return body.startswith(_GZIP)


def unpack(body: bytes, limits: Limits) -> bytes:
    """What a gzip file holds, within `max_body_bytes`. Any other body is given back as it is."""
    if len(body) > limits.max_body_bytes:
        raise body_too_large(limits)
    return b"".join(unpacked_chunks(body, limits)) if is_gzip(body) else body


def unpacked_chunks(body: bytes, limits: Limits) -> Iterator[bytes]:
    """The content of gzip or deflate data. Each step is short, and none goes far past the limit."""
    size, head = 0, b""
    try:
        for chunk in _inflate(body):
            size += len(chunk)
            if size > limits.max_body_bytes:
                raise body_too_large(limits, "The body, once unpacked,")
            head = (head + chunk[: len(_GZIP)])[: len(_GZIP)]
            if is_gzip(head):
                raise _unreadable("The body is compressed twice. Compress it once.")
            yield chunk
    except zlib.error:
        name = "gzip" if is_gzip(body) else "deflate"
        raise _unreadable(f"The {name} data is damaged or cut short. Compress it again.") from None


def refuse_other_formats(body: bytes) -> None:
    for magic, name in _OTHER_FORMATS.items():
        if body.startswith(magic):
            raise other_format(name)


def other_format(name: str) -> ProblemError:
    return _unreadable(f"The body is compressed with {name}. Send it plain, or as gzip.")


def body_too_large(limits: Limits, subject: str = "The body") -> ProblemError:
    return ProblemError.of(
        "body_too_large",
        f"{subject} is larger than {limits.max_body_bytes:,} bytes. Give a sparse generator as "
        "transitions, leave out indentation, or raise FLUIDQ_MAX_BODY_BYTES.",
        limit=limits.max_body_bytes,
    )


def pack(answer: bytes) -> bytes:
    """At the quickest level: the digits of floats hardly repeat, so higher ones gain little."""
    return zlib.compress(answer, 1, _GZIP_WINDOW)


def _inflate(body: bytes) -> Iterator[bytes]:
    """A file may have several members, as `cat a.gz b.gz` gives, and be padded with zeros."""
    window = _window(body)
    member = zlib.decompressobj(window)
    for start in range(0, len(body), _READ_BYTES):
        unread = body[start : start + _READ_BYTES]
        while unread := unread.lstrip(b"\0") if member.eof else unread:
            if member.eof:
                member = zlib.decompressobj(window)
            yield member.decompress(unread, _CHUNK_BYTES)
            unread = member.unused_data if member.eof else member.unconsumed_tail
    if not member.eof:
        raise zlib.error


def _window(body: bytes) -> int:
    """zlib's name for the framing. HTTP's deflate has a zlib header, which some clients omit."""
    if is_gzip(body):
        return _GZIP_WINDOW
    # RFC 1950: the method is 8, and the first two bytes are a multiple of 31.
    has_header = len(body) > 1 and body[0] & 0x0F == 8 and int.from_bytes(body[:2]) % 31 == 0
    return zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS


def _unreadable(detail: str) -> ProblemError:
    return ProblemError.of("malformed_json", detail)
