"""tandem and strict_priority in every operation."""

import csv

import numpy as np
import pytest

from fluidq import Client
from fluidq.schemas.operations import CSV
from tests.support.operations import answer_bytes, ask, pointers, refusal

VOICE = {"count": 3, "peak_rate": 1, "on": 1, "off": 2}
DATA = {"count": 2, "peak_rate": 1.5, "on": 2, "off": 3}
CLASSES = [{"name": "voice", "sources": [VOICE]}, {"name": "data", "sources": [DATA]}]
LINK = {"type": "strict_priority", "capacity": 2.7, "classes": CLASSES}
PATH = {"type": "tandem", "sources": [VOICE], "capacities": [2.5, 1.5]}
CHAIN = [[-1, 1], [2, -2]]
LOMAX = VOICE | {"on": {"distribution": "lomax", "mean": 1, "shape": 1.5}}


def alone(sources, capacity):
    return {"type": "multiplexer", "sources": sources, "capacity": capacity}


def with_classes(*classes, **fields):
    return LINK | {"classes": list(classes)} | fields


@pytest.mark.parametrize(
    ("model", "plain"), [(LINK, alone([VOICE, DATA], 2.7)), (PATH, alone([VOICE], 1.5))]
)
@pytest.mark.parametrize(
    ("operation", "fields", "key"),
    [
        ("solve", {"curves": None}, "measures"),
        ("validate", {}, "mean_drift"),
        ("output", {}, "rates"),
        ("passage", {"start_level": 0, "upper": 2}, "mean_time"),
        ("transient", {"times": [1]}, "points"),
    ],
)
def test_the_whole_backlog_is_that_of_one_queue(model, plain, operation, fields, key):
    assert (
        ask(operation, {"model": model, **fields})[key]
        == (ask(operation, {"model": plain, **fields})[key])
    )


def test_the_top_class_and_the_whole_path_have_the_delays_of_one_queue():
    def tail(model, **fields):
        return ask("delay", {"model": model, "times": [0, 2], **fields})["ccdf"]

    overloaded = LINK | {"capacity": 1.5}
    assert tail(overloaded, **{"class": "voice"}) == tail(alone([VOICE], 1.5)) == tail(PATH)
    assert tail(PATH, node=0) == tail(alone([VOICE], 2.5))
    assert tail(LINK, **{"class": "data"}) == tail(LINK, **{"class": 1})


def test_the_table_has_a_column_for_each_class():
    request = {"model": LINK, "curves": {"levels": [0.5, 3]}}
    rows = list(csv.DictReader(answer_bytes("solve", request, CSV).decode().splitlines()))
    for each in ask("solve", request)["priorities"]:
        for curve in ("ccdf", "ccdf_error"):
            assert [float(row[f"class_{curve}[{each['name']}]"]) for row in rows] == each[curve]


@pytest.mark.parametrize(
    ("model", "vary", "measure", "key"),
    [
        (LINK, "/capacity", {"ccdf_at": 5, "class": "data"}, "priorities"),
        (PATH, "/capacities/1", {"ccdf_at": 5, "node": 1}, "nodes"),
    ],
)
def test_a_sizing_meets_its_bound_at_one_backlog(model, vary, measure, key):
    request = {"model": model, "vary": vary, "measure": measure, "at_most": 1e-12}
    value = ask("dimension", request)["value"]
    sized = model | ({"capacity": value} if model is LINK else {"capacities": [2.5, value]})
    tail = ask("solve", {"model": sized, "curves": {"levels": [5]}})[key][1]["ccdf"]
    assert tail == pytest.approx([1e-12], rel=1e-6, abs=0)


def test_a_count_is_sized_for_the_delay_of_a_lower_class():
    aim = {"vary": "/classes/0/sources/0/count", "measure": {"delay_above": 5, "class": "data"}}
    model = LINK | {"capacity": 3.7}
    count = ask("dimension", {"model": model, **aim, "at_most": 0.05})["value"]
    points = ask("sweep", {"model": model, **aim, "values": [count, count + 1]})["points"]
    assert points[0]["achieved"] <= 0.05 < points[1]["achieved"]


def test_a_sizing_for_the_top_class_warns_if_it_starves_another():
    request = {"vary": "/capacity", "at_most": 0.5}
    mine = {"figure": "mean_delay", "class": 0}
    answer = ask("dimension", {"model": LINK, "measure": mine, **request})
    plain = ask("dimension", {"model": alone([VOICE], 2.7), "measure": "mean_delay", **request})
    assert answer["value"] == pytest.approx(plain["value"], rel=1e-8)
    assert answer["measures"] is None
    assert [warning["code"] for warning in answer["warnings"]] == ["overloaded_later"]


@pytest.mark.parametrize(
    ("vary", "more", "code", "pointer"),
    [
        ("/capacities/1", {}, "invalid_model", "/vary"),
        ("/capacities/0", {"time": 1}, "unsupported", "/measure/node"),
    ],
)
def test_a_sizing_that_cannot_be_is_refused_at_once(vary, more, code, pointer):
    measure = {"ccdf_at": 1, "node": 0} | more
    problem = refusal(
        "dimension", {"model": PATH, "vary": vary, "measure": measure, "at_most": 0.1}
    )
    assert (problem.code, pointers(problem)) == (code, [pointer])


def test_units_reach_every_field():
    classes = [{"rates": ["0 kB/s", "3 kB/s"]}, {"rates": "4 kbit/s"}]
    model = with_classes(*classes, capacity="2 kB/s", generator=[[0, "1 /s"], ["2 /s", 0]])
    plain = with_classes({"rates": [0, 3]}, {"rates": 0.5}, capacity=2, generator=CHAIN)
    found = ask(
        "solve", {"model": model, "curves": {"levels": ["500 B"]}, "units": {"amount": "kB"}}
    )
    assert (
        found["priorities"]
        == ask("solve", {"model": plain, "curves": {"levels": [0.5]}})["priorities"]
    )
    request = {"vary": "/capacities/1", "measure": {"figure": "mean", "node": 1}}
    units = {"units": {"amount": "kB"}, "at_most": "100 B"}
    sized = ask(
        "dimension", {"model": PATH | {"capacities": ["20 kbit/s", 1.5]}, **request, **units}
    )
    assert sized["unit"] == "kB/s"
    assert sized["value"] == ask("dimension", {"model": PATH, **request, "at_most": 0.1})["value"]


def test_a_trace_feeds_a_class():
    values = np.random.default_rng(3).gamma(2, 0.5, 400).round(2).tolist()
    measured = {"trace": {"values": values, "kind": "rate", "interval": 1}, "states": 4}
    model = with_classes(CLASSES[0], {"sources": [measured]})
    low = ask("solve", {"model": model, "curves": {"levels": [0, 5]}})["priorities"][1]
    assert low["offered_rate"] == pytest.approx(np.mean(values), rel=1e-9)
    assert 1 > low["ccdf"][0] > low["ccdf"][1] > 0


def test_the_client_spells_class_with_an_underscore(server):
    with Client(server.url) as client:
        assert client.delay(LINK, class_="data").mean == client.solve(LINK).priorities[1].mean_delay


@pytest.mark.parametrize(
    ("code", "model", "pointer", "words"),
    [
        ("unstable_model", PATH | {"capacities": [2, 0.9, 3]}, "/capacities/1", "up to link 1"),
        ("unstable_model", LINK | {"capacity": 2}, "/capacity", "up to data averages 2.2"),
        ("invalid_model", PATH | {"capacities": [2, 0]}, "/capacities/1", "above 0"),
        ("invalid_model", PATH | {"capacities": []}, "/capacities", "no link"),
        ("invalid_model", PATH | {"sources": []}, "/sources", "no source"),
        ("invalid_model", PATH | {"buffer": 5}, "/buffer", "infinite"),
        ("invalid_model", LINK | {"buffer": 5}, "/buffer", "space_priority"),
        ("invalid_model", with_classes(), "/classes", "no class"),
        ("invalid_model", with_classes({"name": "a"}), "/classes/0/sources", "sends nothing"),
        ("invalid_model", with_classes(*CLASSES, CLASSES[0]), "/classes/2/name", "its own"),
        ("invalid_model", with_classes({"rates": [0, 1]}), "/generator", "required"),
        ("invalid_model", LINK | {"generator": CHAIN}, "/generator", "No class has rates"),
        (
            "invalid_model",
            with_classes({"rates": [0, 1, 2]}, generator=CHAIN),
            "/classes/0/rates",
            "2 states",
        ),
        (
            "invalid_model",
            with_classes({"sources": [VOICE | {"on": -1}]}),
            "/classes/0/sources/0/on",
            "-1",
        ),
        ("unsupported", with_classes({"sources": [LOMAX]}), "/classes/0/sources/0/on", "hyperexp"),
        ("unsupported", PATH | {"sources": [LOMAX]}, "/sources/0/on", "hyperexponential"),
        ("too_large", PATH | {"sources": [VOICE | {"count": 10**6}]}, "", "states"),
    ],
)
def test_a_bad_model_is_told_where_and_why(code, model, pointer, words):
    problem = refusal("solve", {"model": model})
    assert (problem.code, pointers(problem)) == (code, [f"/model{pointer}"])
    assert words in problem.errors[0].detail


@pytest.mark.parametrize(
    ("model", "choice", "field", "words"),
    [
        (LINK, {}, "class", "Say which"),
        (LINK, {"class": "dta"}, "class", "data"),
        (LINK, {"class": 2}, "class", "from 0 to 1"),
        (LINK, {"node": 0}, "node", "Give a class"),
        (PATH, {"node": -1}, "node", "from 0 to 1"),
        (alone([VOICE], 2), {"class": 0}, "class", "Leave it out"),
        (with_classes(CLASSES[0] | {"name": 1}, CLASSES[1]), {"class": 1}, "class", "as text"),
    ],
)
def test_a_bad_choice_is_told_where_and_why(model, choice, field, words):
    problem = refusal("delay", {"model": model, **choice})
    assert pointers(problem) == [f"/{field}"] and words in problem.detail
    aim = {"vary": "/capacities/0" if model is PATH else "/capacity", "at_most": 0.1}
    problem = refusal("dimension", {"model": model, "measure": {"delay_above": 1} | choice, **aim})
    assert pointers(problem) == [f"/measure/{field}"] and words in problem.detail
