"""A trace's file as the body, with the other fields in the query."""

import gzip
import json

import pytest

from tests.service.problems import problem
from tests.service.traces.test_formats import PROMETHEUS, RATES, SHEET, stamped, workbook

TABLE = stamped(RATES)
BODIES = {
    "csv": TABLE.encode(),
    "utf-16": TABLE.encode("utf-16"),
    "gzip": gzip.compress(TABLE.encode()),
    "xlsx": workbook(load=SHEET),
    "export": json.dumps({"data": {"result": [PROMETHEUS]}}).encode(),
}


@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_a_file_is_replayed(client, body):
    # At 2 B/s the level goes 0, 1, 1 and then past the buffer: 2 of 11 bytes are lost.
    query = {"capacity": "2 B/s", "buffer": "1 s", "units.amount": "B", "quantiles": "0.1,0.99"}
    answer = client.post("/v1/replay", content=body, params=query).json()
    assert answer["measures"]["loss_ratio"] == pytest.approx(2 / 11)
    assert [each["level"] for each in answer["quantiles"]] == [0, 2]


def test_a_file_can_be_a_job(client):
    headers = {"Prefer": "respond-async"}
    assert client.post("/v1/fit?states=2", content=TABLE, headers=headers).status_code == 202


def test_a_request_may_hold_an_export(client):
    request = {"trace": {"text": BODIES["export"].decode()}}
    assert client.post("/v1/trace", json=request).json()["format"] == "prometheus"


def test_the_query_is_checked(client):
    def refused(query, body=TABLE):
        return problem(client.post(f"/v1/trace?{query}", content=body), 422, "invalid_model")

    assert 'mean "column"' in refused("colum=1")
    assert "twice" in refused("kind=rate&kind=amount")
    assert "Move this one" in refused("kind=rate", '{"trace": {"values": [1]}}')
