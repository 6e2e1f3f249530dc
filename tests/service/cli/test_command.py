"""The `fluidq` command. `main` is called in process, except where a real process matters."""

import csv
import io
import json
import math
import os
import pty
import select
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.operations import OPERATIONS
from fluidq.service.cli import main
from tests.support.models import ON_OFF, UNSTABLE, example_of
from tests.support.processes import free_port
from tests.support.workloads import slow_sweep

COMMAND = [sys.executable, "-m", "fluidq"]


@pytest.fixture
def file(tmp_path):
    def write(request):
        path = tmp_path / "request.json"
        path.write_bytes(request if isinstance(request, bytes) else json.dumps(request).encode())
        return str(path)

    return write


@pytest.fixture(params=["here", "on a server"])
def ask(request, file, server, capsys):
    """Runs a subcommand on a request, and gives the exit code and both outputs."""
    place = [] if request.param == "here" else ["--url", server.url]
    return lambda name, body, *flags: (
        main([name, file(body), *flags, *place]),
        *capsys.readouterr(),
    )


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_prints_what_the_service_answers(ask, client, operation):
    request = example_of(operation)
    status, output, _ = ask(operation.name, request)
    assert status == 0
    assert json.loads(output) == client.post(operation.path, json=request).json()


def test_csv(ask):
    _, output, _ = ask("solve", {"model": ON_OFF, "curves": {"levels": [20]}}, "--format", "csv")
    [row] = csv.DictReader(io.StringIO(output))
    assert float(row["ccdf"]) == pytest.approx(2 / 3 * math.exp(-20), rel=1e-10, abs=0)


def test_file_saved_on_windows(ask):
    _, output, _ = ask("solve", json.dumps({"model": ON_OFF}).encode("utf-16"))
    assert json.loads(output)["measures"]["mean"] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({"model": UNSTABLE}, 1, "(unstable_model)"),
        ({"model": ON_OFF | {"bufer": 1}}, 2, '/model/bufer: There is no field "bufer"'),
        ({"model": ON_OFF | {"\x1b[2J": 1}}, 2, "/model/\\x1b[2J:"),
        (b'{"model":\n}', 2, "line 2, column 1"),
    ],
)
def test_failure_is_readable_and_leaves_the_output_empty(ask, body, status, words):
    code, output, errors = ask("solve", body)
    assert (code, output) == (status, "")
    assert words in errors


def test_csv_of_what_is_no_table_is_refused(file):
    with pytest.raises(SystemExit, match="2"):
        main(["dimension", file({"model": ON_OFF}), "--format", "csv"])


def test_validate_fails_on_an_unstable_model(ask):
    status, output, _ = ask("validate", {"model": UNSTABLE})
    assert (status, json.loads(output)["stable"]) == (1, False)


def test_validate_takes_a_solve_request(ask):
    status, output, _ = ask("validate", {"model": ON_OFF, "quantiles": [0.99], "curves": None})
    assert (status, json.loads(output)["mean_drift"]) == (0, pytest.approx(-1 / 3))


def test_warnings_and_failed_points_are_said(ask):
    status, _, errors = ask("solve", {"model": ON_OFF | {"generator": [[-1.001, 1], [2, -2]]}})
    assert (status, "warning" in errors) == (0, True)
    status, _, errors = ask("sweep", {"model": ON_OFF, "vary": "/outflow", "values": [1, 0.5]})
    assert (status, "At 0.5" in errors) == (0, True)


def test_missing_file(tmp_path, capsys):
    assert main(["solve", str(tmp_path / "absent.json")]) == 2
    assert "Cannot read" in capsys.readouterr().err


def test_bad_setting(file, monkeypatch, capsys):
    monkeypatch.setenv("FLUIDQ_MAX_STATES", "many")
    assert main(["solve", file({"model": ON_OFF})]) == 2
    assert "FLUIDQ_MAX_STATES" in capsys.readouterr().err


@pytest.mark.parametrize("url", ["http://127.0.0.1:{}", "127.0.0.1:{}", "http://127.0.0.1:x{}"])
def test_missing_server(file, capsys, url):
    assert main(["solve", file({"model": ON_OFF}), "--url", url.format(free_port())]) == 3
    assert "URL" in capsys.readouterr().err


def test_api_key(file, locked_server, monkeypatch, capsys):
    arguments = ["solve", file({"model": ON_OFF}), "--url", locked_server.url]
    monkeypatch.setenv("FLUIDQ_API_KEY", "wrong")
    assert main(arguments) == 3
    assert "FLUIDQ_API_KEY" in capsys.readouterr().err
    monkeypatch.setenv("FLUIDQ_API_KEY", "secret")
    assert main(arguments) == 0


def test_solve_that_runs_out_of_time_becomes_a_job(file, impatient_server, capsys):
    model = slow_sweep()["model"]
    assert main(["solve", file({"model": model}), "--url", impatient_server.url]) == 0
    mean = json.loads(capsys.readouterr().out)["measures"]["mean"]
    assert mean == pytest.approx(-0.5 / model["rates"])
    assert 504 in [event["status"] for event in impatient_server.events("request")]


def test_examples(capsys):
    assert main(["examples"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(EXAMPLES)
    for name, example in EXAMPLES.items():
        assert main(["examples", name]) == 0
        assert json.loads(capsys.readouterr().out) == example.request
    assert main(["examples", "multiplexor"]) == 2
    assert 'Did you mean "multiplexer"' in capsys.readouterr().err


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "first-return" in done.stdout
    assert "argparse" in loaded
    assert not loaded & {"scipy", "numpy", "pydantic", "httpx", "fastapi"}


def test_reads_standard_input_and_is_quiet_in_a_pipe():
    body = json.dumps({"model": ON_OFF})
    done = subprocess.run([*COMMAND, "solve", "-"], input=body, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["measures"]["mean"] == pytest.approx(2 / 3)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_full_disk_is_not_taken_for_a_verdict_on_the_model():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*COMMAND, "examples"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 3
    assert done.stderr.decode().splitlines() == ["fluidq: [Errno 28] No space left on device"]


def read_until(terminal, text):
    seen = b""
    while text not in seen:
        assert select.select([terminal], [], [], 60)[0], seen
        seen += os.read(terminal, 4096)


def test_terminal_shows_a_bar_and_interrupt_cancels_the_job(file, server):
    terminal, screen = pty.openpty()
    termios.tcsetwinsize(screen, (24, 80))
    command = [*COMMAND, "sweep", file(slow_sweep()), "--url", server.url]
    earlier = len(server.events("request"))
    # A test run in the background inherits an ignored SIGINT.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, stderr=screen) as process:
        try:
            read_until(terminal, b"%|")
        finally:
            process.send_signal(signal.SIGINT)
            signal.signal(signal.SIGINT, previous)
    os.close(terminal)
    os.close(screen)
    assert process.returncode == 130
    assert "DELETE" in [event["method"] for event in server.events("request")[earlier:]]
