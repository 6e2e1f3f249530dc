"""`fluidq size`, and the other subcommands that take a trace."""

import json
import re

import pytest

from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.readable import readable
from fluidq.schemas.units import AMOUNT, RATE, TIME
from fluidq.service.cli import main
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
    # Every burst is alike, so there is no margin but for where the eight pieces are cut.
    status, output, _ = run("size", "--buffer", "3 Mbit", "--loss", "5%", "--confidence", "none")
    shown = figures(output)
    assert status == 0
    assert output.startswith("Capacity ")
    assert (shown["By replay"], shown["Mean rate"]) == ("8 Mbit/s", "2 Mbit/s")
    assert shown["Peak rate"] == "10 Mbit/s"
    order, model = (float(shown[name].removesuffix(" Mbit/s")) for name in ("Capacity", "By model"))
    assert model == pytest.approx(8, rel=0.1)
    assert order == max(model, 8)


def test_the_json_keeps_the_names_that_scripts_read(run):
    answer = json.loads(run("size", "--buffer", "3 Mbit", "--loss", "5%", "--format", "json")[1])
    assert answer["replay_capacity"] == pytest.approx(8e6)
    assert answer["capacity"] == answer["model_value"] == pytest.approx(8e6, rel=0.1)
    assert answer["loss_ratio"] == pytest.approx(0.05, rel=1e-6)
    assert (answer["mean_rate"], answer["peak_rate"]) == pytest.approx((2e6, 1e7))
    assert answer["units"] == {"amount": "bit", "time": "s"}


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        (["--current", "8.1 Mbit/s", "--check"], 0),
        (["--current", "7.9 Mbit/s", "--check"], 4),
        (["--current", "7.9 Mbit/s"], 0),
        (["--check"], 2),
        (["--strict"], 4),  # The buffer drains within a sample.
    ],
)
def test_a_check_has_an_exit_code_of_its_own(run, flags, status):
    assert run("size", "--buffer", "3 Mbit", "--loss", "5%", "--no-fit", *flags)[0] == status


def test_strict_passes_without_a_warning(run):
    flags = ["--buffer", "12 Mbit", "--loss", "5%", "--no-fit", "--strict"]
    assert run("size", *flags)[::2] == (0, "")


def test_a_report_stands_alone_and_keeps_text_as_text(run, tmp_path):
    flags = ["--buffer", "3 Mbit", "--loss", "5%", "--no-fit", "--report", str(tmp_path / "r.html")]
    assert run("size", *flags, heading="<script>x</script> (Mbit/s)")[0] == 0
    page = (tmp_path / "r.html").read_text()
    assert "&lt;script&gt;x" in page
    assert not re.search("<script|src=|href=|url[(]", page)
    assert "The trace needed</th><td>8 Mbit/s" in page
    assert page.count("<svg") == 2
    assert page.count('<rect class="loss"') == 10


def test_a_capture_of_bursts_comes_from_a_second_file(run, tmp_path):
    # Each second's traffic comes in its first half, so with no buffer the link must be faster.
    (capture := tmp_path / "fine.txt").write_text("20\n0\n" * 20)
    flags = ["--bursts", str(capture), "--bursts-unit", "Mbit/s", "--format", "json", "--no-fit"]
    flags += ["--buffer", "0", "--loss", "5%"]
    assert "--bursts-interval: " in run("size", *flags)[2]
    answer = json.loads(run("size", *flags, "--bursts-interval", "500 ms")[1])
    assert answer["replay_value"] == pytest.approx(19e6)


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
def test_each_field_of_a_query_has_a_flag(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    shown = capsys.readouterr().out
    for parameter in query_parameters(OPERATIONS[name]):
        assert "--" + re.sub("[_.]", "-", parameter["name"]) in shown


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
