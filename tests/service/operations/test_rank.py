"""/v1/rank and `fluidq rank`."""

import csv
import json

import pytest

from fluidq.schemas.operations import CSV
from fluidq.service.cli import main
from tests.support.operations import answer_bytes, ask, pointers, refusal
from tests.support.servers import Api

# Bursts of p for 2 s in every 10 s: with no buffer, a loss of 5% needs a capacity of 0.95p.
SHAPE = ([1] * 2 + [0] * 8) * 32
PEAKS = {"east": 10, "=west": 40, "north": 20}
ASKED = {"buffer": 0, "loss_ratio": 0.05}


def export(peaks=PEAKS, shape=SHAPE):
    rows = (
        ",".join(map(str, [k, *(on * peak for peak in peaks.values())]))
        for k, on in enumerate(shape)
    )
    return "\n".join([",".join(["time (s)", *peaks]), *rows])


TRACE = {"text": export(), "unit": "Mbit/s"}


def test_links_are_listed_by_their_size_over_the_size_in_place():
    current = {"east": "5 Mbit/s", "=west": "100 Mbit/s", "nort": "1 Mbit/s"}
    answer = ask("rank", {"trace": TRACE, "current": current} | ASKED)
    assert [link["name"] for link in answer["links"]] == ["east", "=west", "north"]
    assert [link["value"] for link in answer["links"]] == pytest.approx([9.5e6, 38e6, 19e6])
    assert [link["load"] for link in answer["links"]] == [
        pytest.approx(1.9),
        pytest.approx(0.38),
        None,
    ]
    assert 'Did you mean "north"' in answer["warnings"][0]["detail"]
    assert answer["units"] == {"amount": "bit", "time": "s"}


def test_a_link_is_the_sizing_of_its_series():
    asked = ASKED | {"growth": 0.2, "horizon": "1 y", "current": "1 Gbit/s", "fit": False}
    link = ask("rank", {"trace": TRACE} | asked)["links"][0]
    alone = ask("size", {"trace": TRACE | {"column": "=west"}} | asked)
    assert link | {"curve": 0, "trace": 0} == alone | {
        "curve": 0,
        "trace": 0,
        "name": "=west",
        "load": link["load"],
    }


def test_a_series_that_cannot_be_read_stops_no_other():
    text = export().replace("\n1,10,40,20", "\n1,10,oops,20")
    links = ask("rank", {"trace": TRACE | {"text": text}} | ASKED)["links"]
    assert [(link["name"], "error" in link) for link in links] == [
        ("north", False),
        ("east", False),
        ("=west", True),
    ]


def test_a_question_that_all_series_have_is_asked_once():
    assert pointers(refusal("rank", {"trace": {"text": export()}} | ASKED))[0] == "/trace/kind"


def test_an_error_in_one_of_many_traces_points_at_it():
    good = {"values": SHAPE, "unit": "kW", "interval": "1 h"}
    links = ask("rank", {"traces": {"a/b": {"values": [1, 2]}, "c": good}} | ASKED)["links"]
    assert links[0]["name"] == "c"
    assert links[1]["error"]["errors"][0]["pointer"].startswith("/traces/a~1b/")


def test_the_table_keeps_names_as_text():
    table = answer_bytes("rank", {"trace": TRACE, "current": "30 Mbit/s"} | ASKED, CSV)
    first = next(csv.DictReader(table.decode().splitlines()))
    assert (first["name"], first["meets"], float(first["value"])) == (
        "'=west",
        "false",
        pytest.approx(38e6),
    )


def test_the_command_ranks_files_and_checks_them(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, peak in (("a.csv", 10), ("b.csv", 40)):
        (tmp_path / name).write_text(export({"load (Mbit/s)": peak}))
    (tmp_path / "sizes.csv").write_text("link,size\na.csv,10 Mbit/s\nb.csv,20 Mbit/s\n")
    flags = ["--buffer", "0", "--loss", "5%", "--current", "@sizes.csv", "--check"]
    assert main(["rank", "a.csv", "b.csv", *flags]) == 4
    output, errors = capsys.readouterr()
    assert output.splitlines()[1].split()[:6] == ["b.csv", "38", "Mbit/s", "20", "Mbit/s", "190%"]
    assert "on 1 of 2 links" in errors


def test_a_large_export_is_shared_between_workers_with_the_same_answer():
    trace = TRACE | {"text": export({f"port {k}": 1000.5 + k for k in range(45)}, SHAPE * 10)}
    assert len(trace["text"]) > 500_000
    with Api(workers=2) as api:
        reply = api.client.post("/v1/rank", json={"trace": trace} | ASKED)
    assert reply.json() == json.loads(answer_bytes("rank", {"trace": trace} | ASKED))
