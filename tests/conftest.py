"""Fixtures for the tests that run the built programs."""

import contextlib
import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BIN_DIR = Path(os.environ.get("WPMM_BIN_DIR", ROOT / "build" / "bin")).resolve()
DATA_DIR = Path(os.environ.get("WPMM_DATA", ROOT.parent / "shared" / "data")).resolve()


@pytest.fixture(scope="session", autouse=True)
def _environment():
    """Only the built programs, and no server but the tests' own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(BIN_DIR), prepend=os.pathsep)
        patch.setenv("MPLBACKEND", "agg")
        for name in list(os.environ):
            if name.startswith(("WPMM_SERVER", "WPMM_TOKEN", "WPMM_TLS")):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def bin_dir():
    return BIN_DIR


@pytest.fixture(scope="session")
def data_dir():
    if not (DATA_DIR / "reference.tsv").exists():
        pytest.skip("no reference data: put it in ../shared/data, or set WPMM_DATA")
    return DATA_DIR


def pytest_generate_tests(metafunc):
    if "reference_row" in metafunc.fixturenames:
        tables = filter(Path.exists, (DATA_DIR / "reference.tsv", DATA_DIR / "hard.tsv"))
        lines = [line for table in tables for line in table.read_text().splitlines()[1:]]
        rows = [line.split("\t") for line in lines or ["absent"]]
        metafunc.parametrize("reference_row", rows, ids=[row[0] for row in rows])


@pytest.fixture(scope="session")
def running_server():
    """A context manager that runs wpmm-server with some flags and gives its address."""

    @contextlib.contextmanager
    def run(*flags, listen="127.0.0.1:0"):
        command = [BIN_DIR / "wpmm-server", "--listen", listen, "--log-level", "warn", *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                ready = next(line for line in process.stdout if line.startswith("listening"))
                yield ready.split()[-1]
            finally:
                process.terminate()

    return run


@pytest.fixture(scope="session")
def server(running_server, tmp_path_factory):
    with running_server("--data-dir", tmp_path_factory.mktemp("store")) as address:
        yield address


@pytest.fixture(scope="session")
def cli():
    """Runs `wpmm` and returns the finished process."""

    def run(*arguments, **options):
        options.setdefault("text", "input" not in options)
        command = [BIN_DIR / "wpmm", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, timeout=300, **options)

    return run


@pytest.fixture(scope="session")
def cli_solve(cli):
    """Runs `wpmm solve --json`, checks the exit code against the status and returns the report."""

    def run(*arguments, **options):
        process = cli("solve", *arguments, "--json", "--progress", "none", **options)
        assert process.stdout, process.stderr
        report = json.loads(process.stdout)
        assert process.returncode == (0 if report["status"] in ("OPTIMAL", "CONVERGED") else 1)
        return report

    return run
