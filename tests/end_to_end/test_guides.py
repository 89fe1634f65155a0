"""Runs the commands and snippets of the guides as they are printed."""

import json
import math
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

FIVE_CYCLE = 2.5 * (1 + math.cos(math.pi / 5))


@pytest.fixture
def run_guide(root, server, tmp_path):
    """Runs a page's blocks of one language in a copy of the examples, and returns their output."""
    for folder in ("examples", "proto"):
        shutil.copytree(root / folder, tmp_path / folder)
    environment = {**os.environ, "PATH": f"{root / 'build' / 'tools'}:{os.environ['PATH']}"}

    def run(page, language, containing=""):
        text = (root / page).read_text().replace("localhost:50051", server)
        blocks = re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
        script = "\n".join(block for block in blocks if containing in block)
        assert script
        shell = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
        process = subprocess.run(
            [*shell, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert process.returncode == 0, process.stderr
        return process.stdout

    return run


def test_examples_page(run_guide):
    assert (
        len(re.findall(r"^status +OPTIMAL", run_guide("examples/README.md", "sh"), re.MULTILINE))
        == 9
    )


def test_worked_examples(run_guide, tmp_path):
    output = run_guide("examples/answers.md", "sh")
    assert len(re.findall(r"^status +OPTIMAL", output, re.MULTILINE)) == 3

    errors = re.search(r"held-out RMSE +(\S+), against (\S+)", output)
    assert float(errors[1]) < 0.8 * float(errors[2])
    # The newcomer gave this film five stars.
    before, after = map(float, re.findall(r"^viewer61,film2,(.*)", output, re.MULTILINE))
    assert abs(after - 5) < abs(before - 5)

    assert re.search(r"^moved most +height, waist: from -0.3 to", output, re.MULTILINE)
    repaired = pd.read_csv(tmp_path / "repaired.csv", index_col=0)
    assert np.linalg.eigvalsh(repaired)[0] >= 0.01
    assert [*np.diag(repaired), *np.diag(repaired, 1)[:2]] == [1, 1, 1, 1, 0.9, 0.8]

    given, clean, spikes = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("examples/gaps", "clean", "spikes")
    )
    assert (spikes.abs() > 10).equals(given.abs() > 10)
    assert (clean.abs() < 10).all(axis=None)


@pytest.mark.parametrize(
    ("page", "language"), [("cli", "sh"), ("files", "sh"), ("python", "python")]
)
def test_guide(run_guide, page, language):
    assert "OPTIMAL" in run_guide(f"docs/{page}.md", language)


def test_readme(run_guide):
    cut, correlation = run_guide("README.md", "python").splitlines()
    assert cut.startswith("OPTIMAL 4")
    assert float(correlation) == pytest.approx(-0.5, rel=2e-4)


def test_grpcurl(run_guide):
    output = run_guide("docs/api.md", "sh", "grpcurl")
    events = json.loads("[" + output.replace("}\n{", "},{") + "]")
    result = events[-1]["result"]
    assert sum(len(event.get("progress", ())) for event in events) == result["iterations"] > 0
    assert (result["status"], result["cut"]) == ("STATUS_OPTIMAL", 4)
    assert result["objective"] == pytest.approx(FIVE_CYCLE, rel=2e-4)


@pytest.mark.parametrize("folder", ["clients/node", "clients/go"])
def test_client_in_another_language(run_guide, folder):
    output = run_guide("docs/api.md", "sh", folder)
    assert "iteration 1: objective" in output
    objective, side = re.search(
        r"STATUS_OPTIMAL objective (\S+) bound \S+ cut 4 side (.*)", output
    ).groups()
    assert float(objective) == pytest.approx(FIVE_CYCLE, rel=2e-4)
    assert len(side.split()) == 5
