"""Reading a body: encodings, and what is not JSON."""

import json

import pytest

from tests.support.operations import ON_OFF, ask, pointers, refusal

NAMED = json.dumps({"model": ON_OFF | {"states": ["arrêt: 0", "稼働 😀"]}}, ensure_ascii=False)


def body_with(field):
    return b'{"model": {"generator": [[-1, 1], [3, -3]], "rates": [-1, 1],\n %b}}' % field


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_with_or_without_its_mark(encoding, mark):
    answer = ask("solve", f"{mark}\r\n{NAMED}\r\n".encode(encoding))
    assert answer["states"] == ["arrêt: 0", "稼働 😀"]
    assert answer["measures"]["mean"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("body", "line", "column", "remedy"),
    [
        (b"", 1, 1, "empty"),
        (b'{"model": {', 1, 12, "ends too soon"),
        (b"{'model': 1}", 1, 2, "double quotes"),
        (b"```json\n{}\n```", 1, 1, "code fence"),
        (b'{"model": , "moments": 1}', 1, 11, "Correct the JSON"),
        (b"@model.json", 1, 1, "--data-binary"),
        (b'{"model": 1}\n{"model": 2}', 2, 1, "Correct the JSON"),
        (body_with(b'// no buffer\n "buffer": null'), 2, 2, "no comments"),
        (body_with(b'"buffer": 1/3'), 2, 13, "fractions"),
        (body_with('"states": ["arrêt", "b"]'.encode("cp1252")), 2, 17, "UTF-8"),
        (body_with(rb'"states": ["\\ud800", "\ud800"]'), 2, 25, "surrogate"),
        (body_with(rb'"\udc00": Infinity'), 2, 3, "surrogate"),
        (body_with(b'"rates": [-1, 2]'), 2, 2, '"rates" is given a second time'),
        (body_with(rb'"states": ["}", "\":"], "r\u0061tes": 1'), 2, 26, "second time"),
        (body_with(b'"thresholds": [{"level": 1}, {"level": 2, "level": 3}]'), 2, 44, "second"),
    ],
)
def test_malformed_json_is_located(body, line, column, remedy):
    problem = refusal("solve", body)
    assert (problem.status, problem.code) == (400, "malformed_json")
    assert (problem.line, problem.column) == (line, column)
    assert f"line {line}, column {column}" in problem.detail
    assert remedy in problem.detail


def test_a_trailing_comma_is_named():
    assert "Remove the comma" in refusal("solve", body_with(b'"buffer": 3,\n')).detail


def test_half_a_character_of_utf16_is_refused():
    assert "not UTF-16" in refusal("solve", NAMED.encode("utf-16")[:-1]).detail


def test_escaped_characters_are_read():
    answer = ask("validate", body_with(rb'"states": ["\ud83d\ude00:", "\u003a"]'))
    assert answer["states"] == ["😀:", ":"]


def test_pythons_bare_infinity_is_an_infinite_buffer():
    assert ask("solve", body_with(b'"buffer": Infinity')) == ask("solve", {"model": ON_OFF})


@pytest.mark.parametrize("literal", [b"NaN", b"Infinity", b"-Infinity", b"1e999", b"9" * 5000])
def test_a_bare_number_that_is_not_finite_is_pointed_at(literal):
    problem = refusal("solve", body_with(b'"variances": [0, %b]' % literal))
    assert (problem.code, pointers(problem)) == ("invalid_model", ["/model/variances/1"])


@pytest.mark.parametrize("body", [b"[]", b"null", b"3", b'"model"'])
def test_the_body_must_be_an_object(body):
    assert "Give an object" in refusal("solve", body).detail
