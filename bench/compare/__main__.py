"""Runs wpmm and the peers on PATH side by side, and writes a table and a plot."""

import argparse

from bench import DATA, OUTPUT
from bench.compare import peers, report
from bench.compare.suites import SUITES


def main() -> None:
    parser = argparse.ArgumentParser("bench/run compare", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all")
    parser.add_argument("--limit", type=float, default=30, help="seconds for a peer (30)")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    if not (DATA / "reference.tsv").exists():
        parser.error(f"there is no reference.tsv in {DATA}; set WPMM_DATA")

    results, text = {}, []
    for name in arguments.suites or SUITES:
        results[name] = list(SUITES[name](arguments.limit))
        text.append(report.table(str(SUITES[name].__doc__), results[name]))
        print(text[-1], flush=True)
    if peers.missing:
        text.append(f"Not on PATH, and skipped: {', '.join(sorted(peers.missing))}.\n")
        print(text[-1])
    OUTPUT.mkdir(parents=True, exist_ok=True)
    (OUTPUT / "speed.md").write_text("\n".join(text))
    report.plot(results, OUTPUT / "speed.png")
    print(f"Wrote speed.md and speed.png in {OUTPUT}")


if __name__ == "__main__":
    main()
