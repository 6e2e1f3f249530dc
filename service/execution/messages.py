"""Objects between a solver process and its parent: a length, and then a pickle of so many bytes.

The end of the stream is an `EOFError`.
"""

import asyncio
import pickle
import socket
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

_LENGTH_BYTES = 8


def send(stream: socket.socket, message: object) -> None:
    for piece in _pieces(message):
        stream.sendall(piece)


async def send_async(stream: socket.socket, message: object) -> None:
    for piece in _pieces(message):
        await asyncio.get_running_loop().sock_sendall(stream, piece)


def receive(stream: socket.socket) -> Any:
    return pickle.loads(_read(stream, int.from_bytes(_read(stream, _LENGTH_BYTES))))


async def receive_async(stream: socket.socket) -> Any:
    size = int.from_bytes(await _read_async(stream, _LENGTH_BYTES))
    return pickle.loads(await _read_async(stream, size))


def _pieces(message: object) -> list[bytes]:
    """A long body is a piece of its own, which saves copying it. A short message is one piece."""
    pieces: list[bytes] = []
    pickle.dump(message, SimpleNamespace(write=pieces.append))
    return [sum(map(len, pieces)).to_bytes(_LENGTH_BYTES) + pieces[0], *pieces[1:]]


def _read(stream: socket.socket, size: int) -> bytearray:
    unread = memoryview(message := bytearray(size))
    while unread:
        unread = _after(unread, stream.recv_into(unread))
    return message


async def _read_async(stream: socket.socket, size: int) -> bytearray:
    """What has arrived is read at once: the loop would first take a turn."""
    unread = memoryview(message := bytearray(size))
    with suppress(BlockingIOError):
        unread = _after(unread, stream.recv_into(unread))
    while unread:
        unread = _after(unread, await asyncio.get_running_loop().sock_recv_into(stream, unread))
    return message


def _after(unread: memoryview, count: int) -> memoryview:
    if not count:
        raise EOFError("the process has ended")
    return unread[count:]
