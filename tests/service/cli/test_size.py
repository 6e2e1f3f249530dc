"""`fluidq size`, and the other subcommands that take a trace."""

import json

import pytest

from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.units import AMOUNT, RATE, TIME
from fluidq.service.cli import main
from fluidq.service.cli.readable import readable
from fluidq.service.cli.trace_flags import OWN_FLAGS, TRACE_FLAGS
from fluidq.service.wire.upload import query_parameters

# Bursts of 10 for 2 s in every 10 s: at a capacity c ≥ 2 each loses 2(10 − c) − buffer of 20.
VALUES = ([10] * 2 + [0] * 8) * 30


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, *flags, heading="load (Mbit/s)"):
        rows = (f"{second},{value}" for second, value in enumerate(VALUES))
        (file := tmp_path / "uplink.csv").write_text("\n".join([f"time,{heading}", *rows]))
        return main([command, str(file), *flags]), *capsys.readouterr()

    return run


def figures(output):
    return {line[:11].strip(): line[11:].partition(",")[0] for line in output.splitlines()}


def test_sizes_the_capacity(run):
    status, output, _ = run("size", "--buffer", "3 Mbit", "--loss", "5%")
    shown = figures(output)
    assert status == 0
    assert shown["Capacity"].endswith(" Mbit/s")
    assert (shown["By replay"], shown["Mean rate"]) == ("8 Mbit/s", "2 Mbit/s")
    assert shown["Peak rate"] == "10 Mbit/s"


def test_sizes_the_buffer_on_a_server(run, server):
    flags = ["--capacity", "6Mbps", "--loss", "0.05", "--format", "json", "--url", server.url]
    answer = json.loads(run("size", *flags)[1])
    assert answer["replay_buffer"] == pytest.approx(7e6)
    assert answer["loss_ratio"] == pytest.approx(0.05, rel=1e-6)


def test_a_link_above_every_peak_needs_no_buffer(run):
    assert figures(run("size", "--capacity", "1 Gbit/s", "--loss", "1e-6")[1])["Buffer"] == "0 B"


def test_a_link_below_the_mean_has_no_answer(run):
    status, _, errors = run("size", "--capacity", "1 Mbit/s", "--loss", "1e-3")
    assert status == 1
    assert "loses at least 0.5 of a mean rate of 2 Mbit/s" in errors


@pytest.mark.parametrize(
    ("flags", "heading", "words"),
    [
        (["--buffer", "3"], "Mbit/s", "--buffer: The trace has a unit"),
        (["--buffer", "3 Mbit/s"], "Mbit/s", "--buffer: The unit makes this a rate"),
        (["--buffer", "3 s"], "load", "--kind: "),
        (["--buffer", "3 MB", "--kind", "rate"], "load", "--unit: "),
    ],
)
def test_a_refusal_names_the_flag(run, flags, heading, words):
    status, output, errors = run("size", *flags, "--loss", "0.01", heading=heading)
    assert (status, output) == (2, "")
    assert words in errors


def test_a_heading_cannot_steer_the_terminal(run):
    output = run("size", "--buffer", "1 s", "--loss", "0.05", heading="a\x1b[2J (Mbit/s)")[1]
    assert "a\\x1b[2J" in output


def test_replay_takes_flags(run):
    output = run("replay", "--capacity", "6 Mbps", "--units-amount", "Mbit")[1]
    assert json.loads(output)["measures"]["max_level"] == pytest.approx(8)


@pytest.mark.parametrize("name", [op.name for op in OPERATIONS.values() if op.takes_file])
def test_each_field_of_a_query_has_a_flag(name):
    fields = {parameter["name"] for parameter in query_parameters(OPERATIONS[name])}
    assert {*TRACE_FLAGS, *OWN_FLAGS[name]} == fields


@pytest.mark.parametrize(
    ("value", "dimension", "base", "text"),
    [
        (12_401_000, RATE, "bit", "12.41 Mbit/s"),
        (8_000_000.004, RATE, "bit", "8 Mbit/s"),
        (2e6, AMOUNT, "bit", "250 kB"),
        (0.038, TIME, None, "38 ms"),
        (1 / 2400, RATE, "kWh", "1.5 kW"),
        (40.001, RATE, "m³", "40.01 m³/s"),
        (1200, RATE, None, "1200 per s"),
    ],
)
def test_a_size_is_rounded_up_at_a_readable_scale(value, dimension, base, text):
    assert readable(value, dimension, base, up=True) == text
