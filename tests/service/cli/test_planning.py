"""The command on a sweep over axes, and on a batch as a table."""

import json

from fluidq.service.cli import main
from tests.support.operations import ON_OFF


def test_a_failed_point_is_told_by_its_values(tmp_path, capfd):
    axes = [{"vary": "/buffer", "values": ["inf"]}, {"vary": "/rates/1", "values": [1, 9]}]
    (file := tmp_path / "sweep.json").write_text(json.dumps({"model": ON_OFF, "axes": axes}))
    assert main(["sweep", str(file)]) == 0
    assert "At inf, 9:" in capfd.readouterr().err


def test_json_lines_give_one_table(tmp_path, capfd):
    lines = [json.dumps({"id": name, "model": ON_OFF}) for name in "ab"]
    (file := tmp_path / "batch.jsonl").write_text("\n\n".join(lines) + "\n")
    assert main(["batch", str(file), "--format", "csv"]) == 0
    assert [row.split(",")[0] for row in capfd.readouterr().out.split()] == ["id", "a", "b"]
