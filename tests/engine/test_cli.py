import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from engine import simulate
from engine.cli import main
from tests.helpers import ROOT, model_text, teaching


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_run_prints_the_frame(tmp_path, capsys, encoding):
    (tmp_path / "s.json").write_text(json.dumps(teaching().to_dict()), encoding=encoding)
    assert main(["run", str(tmp_path / "s.json")]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="t")
    pd.testing.assert_frame_equal(printed, simulate(teaching()).to_frame())


def test_run_finds_a_model_file_beside_the_scenario(tmp_path, capsys):
    (tmp_path / "m.toml").write_text(model_text({"X": 7}, [("X", None, "X")]))
    (tmp_path / "s.json").write_text('{"format": 1, "model": "m.toml"}')
    assert main(["run", str(tmp_path / "s.json")]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("0.0,7.0,")


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "Cannot read"), ("{", "not valid JSON at line 1"), ("[]", "must be a table"),
     ("[" * 100_000, "nested too deeply"), (" " * 2_000_000, "larger than the limit")],
    ids=["missing", "truncated", "list", "deep", "large"],
)  # fmt: skip
def test_bad_input_is_one_line_and_exit_code_2(tmp_path, capsys, content, message):
    if content:
        (tmp_path / "s.json").write_text(content)
    assert main(["run", str(tmp_path / "s.json")]) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err


def test_a_second_start_compiles_no_solver_and_the_engine_needs_no_dashboard():
    script = """
import sys
from engine.warmup import warm_up
from engine.native.adaptive import solve_phases
warm_up()
print(len(solve_phases.stats.cache_misses), {"streamlit", "plotly"} & set(sys.modules))
"""
    runs = [subprocess.check_output([sys.executable, "-c", script], cwd=ROOT) for _ in range(2)]
    assert runs[1].split() == [b"0", b"set()"]


def test_the_dashboard_listens_beyond_this_machine_only_when_asked(monkeypatch, tmp_path):
    commands = []
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(os, "execv", lambda _, command: sys.exit(commands.append(command)))
    for arguments in ([], ["--host", "0.0.0.0", "--port", "9000", "--data", str(tmp_path)]):
        with pytest.raises(SystemExit):
            main(arguments)
    assert "--server.address=127.0.0.1" in commands[0]
    assert {"--server.address=0.0.0.0", "--server.port=9000"} <= set(commands[1])
    assert os.environ["FRACHIV_DATA"] == str(tmp_path)
