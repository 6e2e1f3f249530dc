"""Keeps passes over many megabytes off the event loop."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

# Below this, handing over to a thread costs more than the pass itself.
_INLINE_BYTES = 1 << 20


async def offload(size: int, work: Callable[[], Result]) -> Result:
    """Run `work`, which reads `size` bytes and releases the GIL meanwhile, as hashes do."""
    return work() if size <= _INLINE_BYTES else await asyncio.to_thread(work)
