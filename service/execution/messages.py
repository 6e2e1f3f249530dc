"""Messages between a solver process and its parent: a length, and then so many bytes.

The end of the stream is an `EOFError`.
"""

import asyncio
import socket

_LENGTH_BYTES = 8
# A shorter message is joined to its length, so that the receiver is woken once.
_SHORT = 64 * 1024


def send(stream: socket.socket, message: bytes) -> None:
    for piece in _pieces(message):
        stream.sendall(piece)


async def send_async(stream: socket.socket, message: bytes) -> None:
    for piece in _pieces(message):
        await asyncio.get_running_loop().sock_sendall(stream, piece)


def receive(stream: socket.socket) -> bytearray:
    return _read(stream, int.from_bytes(_read(stream, _LENGTH_BYTES)))


async def receive_async(stream: socket.socket) -> bytearray:
    return await _read_async(stream, int.from_bytes(await _read_async(stream, _LENGTH_BYTES)))


def _pieces(message: bytes) -> tuple[bytes, ...]:
    length = len(message).to_bytes(_LENGTH_BYTES)
    return (length + message,) if len(message) < _SHORT else (length, message)


def _read(stream: socket.socket, size: int) -> bytearray:
    unread = memoryview(message := bytearray(size))
    while unread:
        unread = _after(unread, stream.recv_into(unread))
    return message


async def _read_async(stream: socket.socket, size: int) -> bytearray:
    unread = memoryview(message := bytearray(size))
    while unread:
        unread = _after(unread, await asyncio.get_running_loop().sock_recv_into(stream, unread))
    return message


def _after(unread: memoryview, count: int) -> memoryview:
    if not count:
        raise EOFError("the process has ended")
    return unread[count:]
