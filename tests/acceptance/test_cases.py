"""Posts the requests in tests/data to a real server and compares the answers with known ones.

The known values come from closed forms, a spectral solution in 300 digits or, where a case's
name says so, a simulation.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

from fluidq.schemas.operations import OPERATIONS

CASES = [
    pytest.param(case, id=f"{path.stem}: {case['name']}")
    for path in sorted((Path(__file__).parents[1] / "data").glob("*.jsonl"))
    for case in map(json.loads, path.read_text("utf-8").splitlines())
]
RESPONSES = {operation.path: operation.response for operation in OPERATIONS.values()}


def post(client, case):
    body = json.dumps(case["request"], ensure_ascii=False).encode(case.get("encoding", "utf-8"))
    media_type = case.get("content_type", "application/json")
    return client.post(case["path"], content=body, headers={"Content-Type": media_type})


def assert_holds(found, known, case, path=()):
    """Every number is judged against its own size, however small."""
    if isinstance(known, dict):
        for name in known:
            assert_holds(found[name], known[name], case, (*path, name))
    elif isinstance(known, list):
        for index, pair in enumerate(zip(found, known, strict=True)):
            assert_holds(*pair, case, (*path, index))
    elif known is None or isinstance(known, str):
        assert found == known, path
    else:
        # Known zeros, and the known probabilities of states, are only this exact themselves.
        floors = [1e-14 * (known == 0), 1e-12 * ("state_probabilities" in path)]
        floor = max(case.get("atol", 1e-100), *floors)
        assert found == pytest.approx(known, rel=0, abs=case["rtol"] * abs(known) + floor), path


def rebuilt_density(regimes, level):
    """The density as the manual tells a reader to compute it from pi, K and Psi."""
    regime = next(regime for regime in reversed(regimes) if regime["lower"] <= level)
    density = 0.0
    for term, origin in [(regime["forward"], "lower"), (regime["backward"], "upper")]:
        if term is not None:
            weights = [1 + sum(row) for row in term["Psi"]]
            density += (
                term["pi"] @ expm(np.multiply(term["K"], abs(level - regime[origin]))) @ weights
            )
    return density


@pytest.mark.parametrize("case", [item for item in CASES if "expect" in item.values[0]])
def test_answer(client, case):
    reply = post(client, case)
    assert reply.status_code == 200, reply.text
    RESPONSES[case["path"]].model_validate_json(reply.content, strict=True, extra="forbid")
    answer = reply.json()
    assert_holds(answer, case["expect"], case)
    if known := case["expect"].get("curves", {}).get("pdf"):
        rebuilt = [rebuilt_density(answer["regimes"], x) for x in answer["curves"]["levels"]]
        assert rebuilt == pytest.approx(known, rel=0, abs=100 * case["rtol"] * max(known) + 1e-100)


@pytest.mark.parametrize("case", [item for item in CASES if "refusal" in item.values[0]])
def test_refusal(client, case):
    reply, known = post(client, case), case["refusal"]
    problem = reply.json()
    assert reply.headers["Content-Type"].startswith("application/problem+json")
    assert (reply.status_code, problem["code"]) == (422, known["code"])
    assert (known["mentions"] or "") in problem["detail"].lower()
    if known["pointer"]:
        assert any(error["pointer"].startswith(known["pointer"]) for error in problem["errors"])
