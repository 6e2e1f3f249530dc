import os

import pytest

from fluidq.service.resources import default_workers

GIB = 2**30
V1 = "5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n1:name=systemd:/docker/abc\n0::/"
V1_CORES = {"cpu/cpu.cfs_quota_us": 300_000, "cpu/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("groups", "files", "workers"),
    [
        ("", {}, 64),
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 64),
        ("0::/", {"cpu.max": "150000 100000", "memory.max": 8 * GIB}, 2),
        ("0::/", {"cpu.max": "max 100000", "memory.max": 4 * GIB}, 4),
        ("0::/", {"memory.max": GIB // 4}, 1),
        ("0::/pod/app", {"pod/app/memory.max": "max", "pod/memory.max": 5 * GIB}, 5),
        (V1, V1_CORES | {"memory/memory.limit_in_bytes": 2**63 - 4096}, 3),
        (V1, V1_CORES | {"memory/docker/abc/memory.limit_in_bytes": 2 * GIB}, 2),
        (V1, V1_CORES | {"cpu/cpu.cfs_quota_us": -1}, 64),
    ],
)
def test_a_container_on_a_large_machine_gets_the_workers_that_fit(
    tmp_path, monkeypatch, groups, files, workers
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 2**26, "SC_PAGE_SIZE": 4096}.get)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(text))
    assert default_workers(tmp_path) == workers
