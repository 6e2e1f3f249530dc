"""Reading a body: encodings, gzip, and what is not JSON."""

import bz2
import gzip
import json
import lzma
import random
import tracemalloc

import pytest

from fluidq.schemas.limits import Limits
from fluidq.service.wire.body import Punctuation, read_body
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


def test_punctuation_in_text_is_not_counted_as_values():
    document = {"text": '"12:00:00",[1],{\\}\n' * 50_000}
    assert read_body(json.dumps(document).encode(), Limits(max_values=20)) == document


def test_punctuation_is_the_same_however_a_body_is_cut():
    draw = random.Random(1)
    for _ in range(300):
        texts = ["".join(draw.choices('\\"[,:}n\n', k=draw.randrange(6))) for _ in range(3)]
        body = json.dumps({texts[0]: [texts[1], 1, {texts[2]: 2}]}).encode()
        size, punctuation = draw.randrange(1, 6), Punctuation()
        marks = [punctuation.read(body[at : at + size]) for at in range(0, len(body), size)]
        assert b"".join(marks) == b"{:[,,{:}]}"


PACKED = gzip.compress(NAMED.encode())


@pytest.mark.parametrize(
    "body",
    [
        PACKED,
        PACKED + bytes(40_000),
        gzip.compress(NAMED.encode("utf-16")),
        gzip.compress(NAMED.encode().rjust(3_000_000)),
        gzip.compress(NAMED.encode().rjust(100_000), compresslevel=0),
        gzip.compress(NAMED.encode()[:9]) + gzip.compress(NAMED.encode()[9:]),
    ],
    ids=["plain", "padded", "utf-16", "long", "stored", "two members"],
)
def test_gzip_is_unpacked(body):
    assert read_body(body, Limits()) == json.loads(NAMED)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (PACKED[:-1], "cut short"),
        (PACKED[:-8] + bytes(4) + PACKED[-4:], "damaged"),
        (PACKED + b"more", "damaged"),
        (gzip.compress(PACKED), "twice"),
        (bz2.compress(NAMED.encode()), "bzip2"),
        (lzma.compress(NAMED.encode()), "xz"),
    ],
    ids=["cut", "checksum", "tail", "twice", "bzip2", "xz"],
)
def test_what_cannot_be_unpacked_is_named(body, cause):
    problem = refusal("solve", body)
    assert (problem.code, cause in problem.detail) == ("malformed_json", True)


def test_the_size_limit_holds_while_unpacking():
    assert ask("solve", gzip.compress(NAMED.encode().ljust(5000)), max_body_bytes=5000)
    assert refusal("solve", gzip.compress(bytes(5001)), max_body_bytes=5000).status == 413
    gigabyte = gzip.compress(bytes(10**7)) * 100
    tracemalloc.start()
    problem = refusal("solve", gigabyte, max_body_bytes=2 * 10**6)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (problem.code, "unpacked" in problem.detail) == ("body_too_large", True)
    assert peak < 4e6
