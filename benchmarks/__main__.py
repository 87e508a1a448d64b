"""Measures what is not measured yet, prints the tables and draws the plots.

Runs are named part/instance/variant. The parts are scale, growth, matrix, gap, strengthen, worth and race.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from fnmatch import fnmatchcase
from pathlib import Path

from benchmarks.experiments import Bench, tasks
from benchmarks.plots import draw
from benchmarks.results import Results
from benchmarks.summary import summary


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, metavar="FOLDER", help="where the OR-Library's ngcutap.txt, BR1.txt and thpack9.txt are")
    add("--seconds", type=float, default=60, help="the time limit of each solve (default: 60)")
    add("--cores", type=int, default=2, help="how many each run gets (default: 2)")
    add("--jobs", type=int, default=1, help="with --job, share the instances among so many such commands")
    add("--job", type=int, default=1, help="which of them this is, from 1; each takes cores of its own")
    add("--only", nargs="+", metavar="NAME", help="parts, instances, variants or patterns: race, van, 'ngcut-*/cp-sat'")
    add("--again", action="store_true", help="repeat runs that have a result")
    add("--report", action="store_true", help="run nothing, and report the saved results")
    add("--out", type=Path, default=Path("build/benchmarks"), metavar="FOLDER", help="for results, tables and plots")
    options = parser.parse_args()
    if not 1 <= options.job <= options.jobs or not 1 <= options.job * options.cores <= len(os.sched_getaffinity(0)):
        parser.error("--job must be between 1 and --jobs, and each job needs --cores cores of its own")
    if options.data and not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    return options


def _measure(options: argparse.Namespace, results: Results) -> None:
    cores = sorted(os.sched_getaffinity(0))[(options.job - 1) * options.cores : options.job * options.cores]
    instances: dict[str, int] = {}
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), cores, options.seconds)
        for name, task in tasks(options.data):
            if options.only and not any(fnmatchcase(f"/{name}/", f"*/{pattern}/*") for pattern in options.only):
                continue
            turn = instances.setdefault(name.rpartition("/")[0], len(instances)) % options.jobs + 1
            if turn == options.job and (options.again or name not in results.records):
                results.add(name, record := task(bench))
                print(f"{name}: {record['seconds']:.1f} s {record.get('status', '')}", file=sys.stderr)


def main() -> None:
    options = _options()
    path = options.out / "results.jsonl"
    if not options.report:
        _measure(options, Results(path))
    results = Results(path)  # read afresh, for what other jobs have added
    if not results.records:
        sys.exit(f"there are no results in {path}")
    print(text := summary(results), end="")
    (options.out / "summary.md").write_text(text)
    if race := results.part("race", variants=3):
        draw(race, options.out)


if __name__ == "__main__":
    main()
