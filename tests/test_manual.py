"""Run every example, and every code block of the README and the manual."""

import importlib.util
import os
import re
import runpy
import shlex
import sys
from pathlib import Path

import fake_clock
import pytest
from processes import run
from toys import python

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LAB = "python -m sk_boa.benchmarks "


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def need_dask_for(code):
    if "distributed" in code and not importlib.util.find_spec("distributed"):
        pytest.skip("the dask extra is not installed")


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(script, tmp_path, busy_dask_port):
    code = script.read_text()
    need_dask_for(code)
    clock = "import fake_clock; fake_clock.tick_on_reading()\n" * ("BOATimedSearchCV" in code)
    if "distributed" in code:
        done = python(script, cwd=tmp_path)  # as users start it, which Dask's workers need
    else:
        done = run(
            f"{clock}import runpy; runpy.run_path({str(script)!r}, run_name='__main__')", tmp_path
        )
    assert done.returncode == 0, done.stderr
    assert done.stdout
    assert "Warning" not in done.stderr
    if scores := re.findall(r"^Held-out .*: +([\d.]+)$", done.stdout, re.M):
        before, after = map(float, scores)
        assert after > before


def check_tracking(recipe):
    """In a process of its own, since autologging patches scikit-learn for good."""
    if not importlib.util.find_spec("mlflow"):
        pytest.skip("MLflow is not installed")
    program = f"""
import mlflow
mlflow.sklearn.autolog()
{recipe}
parents = mlflow.search_runs()["tags.mlflow.parentRunId"]
print(parents.isna().sum(), parents.value_counts().tolist())
"""
    done = python("-c", program, env=os.environ | {"MLFLOW_DISABLE_TELEMETRY": "true"})
    assert done.stdout.endswith("1 [6]\n"), done.stderr


def python_pages():
    for page in PAGES:
        if code := "".join(blocks(page, "python")):
            marks = [pytest.mark.leaves_threads] * ("distributed" in code)
            yield pytest.param(page, id=page.name, marks=marks)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("page", list(python_pages()))
def test_python_blocks(page, tmp_path, monkeypatch, busy_dask_port):
    """The blocks of one page run in order, and share their variables."""
    monkeypatch.chdir(tmp_path)
    variables = {"__name__": "__main__"}
    if page.name == "tracking.md":
        return check_tracking(*blocks(page, "python"))
    if "BOATimedSearchCV" in "".join(blocks(page, "python")):
        fake_clock.tick_on_reading(monkeypatch.setattr)
    for block in blocks(page, "python"):
        need_dask_for(block)
        exec(compile(block, os.fspath(page), "exec"), variables)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.name)
def test_shell_blocks(page, tmp_path, monkeypatch):
    """The lab's commands are run. Those that build an environment are checked to exist."""
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(page, "sh")).splitlines():
        words = shlex.split(line, comments=True)
        if line.startswith(LAB):
            one_job = [] if "list" in words else ["--jobs", "1"]
            monkeypatch.setattr(sys, "argv", ["lab", *words[3:], *one_job])
            with pytest.raises(SystemExit, match=r"^0$"):
                runpy.run_module("sk_boa.benchmarks", run_name="__main__")
        elif words[0] == "make":
            assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()
        else:
            assert words[:2] == ["pip", "install"]
            for extra in re.findall(r"\w+", words[2]):
                assert f"\n{extra} = [" in (ROOT / "pyproject.toml").read_text()
