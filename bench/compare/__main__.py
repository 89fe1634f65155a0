"""Runs wpmm beside its peers and its last release, and writes tables and a performance profile.

Each result is saved as it comes, and replaces an earlier one of the same instance, seed and scale.
speed.md and profile.png cover all that is saved. The exit code is 1 if an answer is in doubt.
"""

import argparse
import fnmatch
import subprocess
import sys
from pathlib import Path

from bench import DATA, OUTPUT, ROOT
from bench.compare import performance_profile, report
from bench.compare.results import Results
from bench.compare.suites import SUITES, Settings, Suite


def _positive(text: str) -> float:
    if not float(text) > 0:
        raise argparse.ArgumentTypeError(f"{text} is not positive")
    return float(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("bench/run compare", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all")
    add("--only", default="*", metavar="A,B*", help="the instances to run, as shell patterns")
    add("--seed", type=int, default=0, help="of the generated data and of wpmm (0)")
    add("--limit", type=_positive, help="seconds for each solver (see --list)")
    add("--scale", type=_positive, default=1, help="multiplies generated sizes, for a trial (1)")
    add("--shift", type=_positive, default=1, help="of the geometric means, in seconds (1)")
    add("--results", type=Path, metavar="FOLDER", help="by default build/bench/seed-SEED")
    add("--list", action="store_true", help="list the suites and their instances")
    add("--report", action="store_true", help="run nothing, and report what is saved")
    return parser


def _chosen(suite: Suite, only: str) -> list[str]:
    patterns = only.split(",")
    return [name for name in suite.instances if any(fnmatch.fnmatch(name, p) for p in patterns)]


def _run(suite: Suite, arguments: argparse.Namespace, results: Results) -> None:
    settings = Settings(arguments.limit or suite.limit, arguments.seed, arguments.scale)
    described = subprocess.run(
        ["git", "describe", "--always", "--dirty"], cwd=ROOT, capture_output=True, text=True
    )
    commit = described.stdout.strip() or "an unknown commit"
    for name in _chosen(suite, arguments.only):
        case = suite.run(name, settings).judged(settings.limit, commit)
        results.add(name, case)
        cells = "; ".join(f"{run.solver} {report.cell(case, run)}" for run in case.runs)
        print(f"{suite.name} {name}: {cells}", file=sys.stderr, flush=True)


def _load(folder: Path) -> report.Measured:
    saved = {suite: Results.load(folder / f"{name}.json").cases for name, suite in SUITES.items()}
    return {
        suite: {name: cases[name] for name in suite.instances if name in cases}
        for suite, cases in saved.items()
        if cases.keys() & set(suite.instances)
    }


def _report(measured: report.Measured, shown: list[Suite], shift: float, folder: Path) -> None:
    tables = {suite: report.table(suite, cases, shift) for suite, cases in measured.items()}
    summary = report.summary(measured, shift)
    print("\n".join([*(tables[suite] for suite in shown if suite in tables), summary]))
    (folder / "speed.md").write_text("\n".join([summary, *tables.values()]))
    drawn = performance_profile.draw(measured, folder / "profile.png")
    print(f"Wrote speed.md{' and profile.png' * drawn} in {folder}")


def main() -> int:
    parser = _parser()
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    suites = [SUITES[name] for name in arguments.suites or SUITES]
    if arguments.list:
        for suite in suites:
            print(f"{suite.name}: {suite.title}; {suite.limit:g} s\n ", *suite.instances)
        return 0
    for pattern in arguments.only.split(","):
        if not any(_chosen(suite, pattern) for suite in suites):
            parser.error(f"--only {pattern} matches no instance of these suites; see --list")
    suites = [suite for suite in suites if _chosen(suite, arguments.only)]
    scale = f"-scale-{arguments.scale:g}" * (arguments.scale != 1)
    folder = arguments.results or OUTPUT / f"seed-{arguments.seed}{scale}"

    if not arguments.report:
        if any(suite.needs_data for suite in suites) and not (DATA / "reference.tsv").exists():
            parser.error(f"there is no reference.tsv in {DATA}; set WPMM_DATA")
        for suite in suites:
            _run(suite, arguments, Results.load(folder / f"{suite.name}.json"))
    measured = _load(folder)
    if not measured:
        parser.error(f"there are no results in {folder}")
    _report(measured, suites, arguments.shift, folder)
    return any(case.doubt() for suite in suites for case in measured.get(suite, {}).values())


if __name__ == "__main__":
    sys.exit(main())
