import dataclasses
import json
import pickle
from fractions import Fraction

import illiac
import pytest

MODEL = "min\n x\nst\n mix: x + y <= 0.5\n other: x - y <= 8\nbounds\n 3 <= y <= 9\nend"


def test_a_file_and_its_result_name_the_same_conflict(tmp_path):
    (path := tmp_path / "m.lp").write_text(MODEL)
    found, result = illiac.explain(path), illiac.solve(path)
    assert found.verdict == "irreducible" and "row    mix: x + y <= 0.5" in str(found)
    assert found.conflict == [
        illiac.Requirement("row", "mix", 0, None, Fraction(1, 2)),
        illiac.Requirement("bound", "x", 0, 0, None),
        illiac.Requirement("bound", "y", 1, 3, None),
    ]
    assert pickle.loads(pickle.dumps(result)).explain().conflict == found.conflict
    assert json.loads(json.dumps(dataclasses.asdict(result)))["status"] == "infeasible"
    assert illiac.explain(path, tolerance=3).verdict == "feasible"


def test_arrays_are_explained_by_index():
    rows = ([[1, 1], [1, 0], [2, 2]], [0, 0, 3], [1, 1, 9])
    result = illiac.milp([1, 1], integrality=1, bounds=(0, 1), constraints=rows)
    assert "result.illiac.explain()" in result.message
    assert [part.index for part in result.illiac.explain().conflict] == [0, 2]
    with pytest.raises(ValueError, match="nothing to explain"):
        illiac.milp([1]).illiac.explain()


def test_the_log_is_printed_and_saved(tmp_path, capsys):
    (path := tmp_path / "m.lp").write_text(MODEL.replace("0.5", "5"))
    illiac.solve(path, verbose=True, log_file=tmp_path / "log")
    printed, saved = capsys.readouterr().out, (tmp_path / "log").read_text()
    assert "solution   0 from" in printed and printed in saved and "optimal" in saved
    with pytest.raises(ValueError, match="added to the model"):
        illiac.solve(path, log_file=path)
    with pytest.raises(ValueError, match="added to the checkpoint"):
        illiac.milp([1], options={"log_file": tmp_path / "x", "checkpoint": f"{tmp_path}/./x"})
    with pytest.raises(FileNotFoundError):
        illiac.solve(path, log_file=tmp_path / "no" / "log")
