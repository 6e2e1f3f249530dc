import json

import pytest

from fluidq.service.cli import main
from tests.support.models import ON_OFF, UNSTABLE, on_off_loss


def line(buffer):
    return json.dumps({"model": ON_OFF | {"buffer": buffer}, "curves": None})


@pytest.mark.parametrize(("encoding", "remote"), [("utf-8", False), ("utf-16", True)])
def test_each_line_gets_its_result(encoding, remote, server, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("FLUIDQ_MAX_BATCH_REQUESTS", "2")
    lines = [line(1), "", '{"model": }', json.dumps({"model": UNSTABLE}), "[]", line(9), ""]
    (file := tmp_path / "links.jsonl").write_bytes("\r\n".join(lines).encode(encoding))
    assert main(["batch", str(file), *["--url", server.url] * remote]) == 0
    output, remarks = capsys.readouterr()
    first, *failed, last = map(json.loads, output.splitlines())
    losses = [each["measures"]["loss_ratio"] for each in (first, last)]
    assert losses == pytest.approx([on_off_loss(1), on_off_loss(9)])
    codes = [each["error"]["code"] for each in failed]
    assert codes == ["malformed_json", "unstable_model", "invalid_model"]
    assert failed[0]["error"]["line"] == 3
    assert "no answer on 3 of the lines" in remarks
    assert "Line 3:" in remarks


def test_a_batch_over_several_lines_is_one_request(tmp_path, capsys):
    batch = {"requests": [{"model": ON_OFF}, {"model": UNSTABLE}]}
    (file := tmp_path / "batch.json").write_text(json.dumps(batch, indent=2))
    assert main(["batch", str(file)]) == 0
    output, remarks = capsys.readouterr()
    assert json.loads(output)["results"][0]["measures"]["mean"] == pytest.approx(2 / 3)
    assert "no answer to 1 of the requests" in remarks
