"""The cores and the memory that this process may use, which in a container can be few."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# Room for a dense solve of 1,000 states as a plain request, and for another as a job.
_BYTES_PER_WORKER = 2**30


def default_workers(root: Path = Path("/")) -> int:
    """One for each core, as far as the memory goes. `root` holds `proc` and `sys`."""
    return max(1, min(usable_cores(root), round(usable_memory(root) / _BYTES_PER_WORKER)))


def usable_cores(root: Path) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for group in _groups(root, "cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period]:
                cores.append(math.ceil(quota / period))
    return min(cores)


def usable_memory(root: Path) -> int:
    sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for group in _groups(root, "memory"):
        sizes += _numbers(group, "memory.max", "memory.limit_in_bytes")
    return min(sizes)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """Our control group and those above it, under cgroup v1 and v2: the limits of all hold.

    A container may see its own group at the top, where the path that it is told leads nowhere.
    """
    top = root / "sys/fs/cgroup"
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount, group = top / controller if controllers else top, PurePosixPath(path.lstrip("/"))
            yield from (mount / level for level in (group, *group.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    """The limits in those of these files that exist. No limit is written as `max` or -1."""
    return [int(word) for name in names for word in _read(group / name).split() if word.isdecimal()]


def _read(file: Path) -> str:
    with suppress(OSError):
        return file.read_text()
    return ""
