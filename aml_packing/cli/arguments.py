"""The commands' arguments and their help."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from aml_packing.cli.driver_options import banner
from aml_packing.messages import InputError

_STRATEGIES = """\
strategies:
  auto        the first of the next three that is proven exact and is worth it
  replace     a list of loads or a grid takes the place of the rows that keep pairs apart
  strengthen  the model stays whole, and rows are added that tighten its bound
  keep        no change
  restrict    a coarse grid: solutions are feasible, but the optimum may be lost

"""

_EXAMPLES = {
    "": "amlpack rewrite van.mod van.dat\n"
    "amlpack solve van.mod van.dat --report van.html\n"
    "amlpack explain van.mod van.dat\n"
    "amlpack STUB -AMPL timelim=60",
    "rewrite": "amlpack rewrite van.mod van.dat\n"
    "amlpack rewrite van.mod van.dat --dialect mathprog -o build/van --depfile build/van.d\n"
    "amlpack rewrite van.mod van.dat --dialect lp --solver cplex\n"
    "amlpack rewrite plan.mps.gz",
    "solve": "amlpack solve van.mod van.dat --time-limit 60 --solution van.json\n"
    "amlpack solve van.mod van.dat --plan dock.html --show mass\n"
    "amlpack solve van.mod van.dat --engine ampl --solver gurobi",
    "explain": "amlpack explain van.mod van.dat\namlpack explain plan.lp --json",
    "check": "amlpack check van.mod van.dat --solution van.json\n"
    "glpsol -m van.grid.mod -d van.grid.dat -o van.txt\n"
    "amlpack check van.mod van.dat --solution van.txt --plan dock.html --show mass",
    "restore": "amlpack rewrite plan.mps\ncbc plan.grid.mps solve solution cbc.sol\n"
    "amlpack restore plan.grid.map.json cbc.sol --solution plan.json",
}


def _epilog(command: str, opening: str = "") -> str:
    return opening + "examples:\n" + "\n".join(f"  {line}" for line in _EXAMPLES[command].splitlines())


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(banner())
        parser.exit()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError("usage", message, hint=f"see `{self.prog} --help`")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The command and its options. Data files may come after options. Without any argument, this shows the help."""
    parser = _parser()
    options, extra = parser.parse_known_args(arguments or ["--help"])
    if unknown := [word for word in extra if word.startswith("-") or not hasattr(options, "data")]:
        hint = f"see `amlpack {options.command} --help`"
        raise InputError("usage", f"{options.command} does not take {' '.join(unknown)}", hint=hint)
    if extra:
        options.data = [*options.data, *map(Path, extra)]
    return options


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="amlpack",
        description="Find the box packing in an integer program and write a stronger formulation of it.",
        epilog=_epilog("", "exit codes: 0 done, 1 not proven or check failed, 2 bad input, 3 a fault of amlpack's\n\n"),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, *, model: bool = True, strategy: bool = True) -> argparse.ArgumentParser:
        subparser = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=_epilog(name, _STRATEGIES if strategy else ""),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if model:
            subparser.add_argument(
                "model", type=Path, metavar="MODEL", help="a model, a .run script, or an .mps, .lp or .nl matrix"
            )
            subparser.add_argument(
                "data", type=Path, metavar="DATA", nargs="*", default=[], help="data files, in order"
            )
            subparser.add_argument(
                "--input-dialect",
                choices=["ampl", "mathprog", "opl"],
                metavar="D",
                help="read ampl, mathprog or opl; default: by the syntax",
            )
        if strategy:
            choices = ["auto", "replace", "strengthen", "keep", "restrict"]
            subparser.add_argument(
                "--strategy", choices=choices, default="auto", metavar="S", help="see below; default: auto"
            )
            subparser.add_argument(
                "--unit", type=float, metavar="U", help="with restrict: round boxes up to multiples of this length"
            )
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        return subparser

    rewrite = command("rewrite", "write the model with a stronger formulation of its packing, and a start")
    rewrite.add_argument(
        "-o", "--output", metavar="PREFIX", help="the files' path without suffix, or a folder/; default: STEM.grid"
    )
    rewrite.add_argument(
        "--dialect",
        choices=["ampl", "mathprog", "lp", "mps", "nl"],
        metavar="D",
        help="write ampl or mathprog text, or an lp, mps or nl matrix; default: as the model, and ampl for OPL",
    )
    rewrite.add_argument(
        "--solver",
        metavar="NAME",
        help="write the start for highs, scip, cbc, gurobi, cplex or xpress, and print the command that solves",
    )
    rewrite.add_argument("--diff", action="store_true", help="show the change and write nothing")
    rewrite.add_argument("--depfile", type=Path, metavar="FILE", help="list every file read, as a Make rule")

    solve = command("solve", "solve the model and give the solution in its own variables")
    solve.add_argument(
        "--engine",
        choices=["highs", "ampl"],
        default="highs",
        metavar="E",
        help="highs, the default, which is built in, or ampl",
    )
    solve.add_argument("--solver", metavar="NAME", help="the solver that AMPL uses; default: the model's, or highs")
    solve.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="stop then, as Ctrl-C does, with the best so far"
    )
    solve.add_argument(
        "--gap", type=float, default=0.0, metavar="G", help="relative gap that counts as optimal; default: 0"
    )
    solve.add_argument("--method", metavar="NAME", help="run one method of the search alone, such as cp-sat")
    solve.add_argument(
        "--formulation", metavar="NAME", help="solve what `rewrite` would write with it, in place of the search"
    )
    solve.add_argument("--verbose", action="store_true", help="log what each method finds, and when")
    solve.add_argument("--solution", type=Path, metavar="FILE", help="write the solution as JSON")
    solve.add_argument("--csv", type=Path, metavar="FILE", help="write the placements as CSV")

    explain = command("explain", "say what is found and what `rewrite` would write")

    check = command("check", "check a solution file against the original model", strategy=False)
    check.add_argument(
        "--solution",
        type=Path,
        metavar="FILE",
        required=True,
        help="as `solve --solution` writes it, or the values from a solver or from `display`",
    )
    check.add_argument(
        "--rewritten", type=Path, metavar="PREFIX", help="the files that the solver was given; default: STEM.grid"
    )

    restore = command(
        "restore", "turn a solution of a rewritten matrix into one of the original", model=False, strategy=False
    )
    restore.add_argument("map", type=Path, metavar="MAP", help="the .map.json file that `rewrite` wrote")
    restore.add_argument("found", type=Path, metavar="FOUND", help="the solver's solution file")
    restore.add_argument("--solution", type=Path, metavar="FILE", help="write the original's solution as JSON")

    for subparser in rewrite, explain:
        subparser.add_argument(
            "--formulation",
            metavar="NAME",
            help="grid, patterns, conflicts, numbered, one-axis or pairs; default: by what the data shows",
        )
        subparser.add_argument(
            "--effort",
            type=float,
            default=1.0,
            metavar="N",
            help="how long to search for a start and for added rows; 1, the default, is about 2 s, and 0 is no search",
        )
    for subparser in solve, check, restore:
        subparser.add_argument(
            "--plan",
            type=Path,
            metavar="FILE",
            help="write the loads alone, in the order of loading: a table, or for FILE.html a page for the dock",
        )
        subparser.add_argument(
            "--show",
            type=lambda text: text.replace(",", " ").split(),
            metavar="NAMES",
            help="the only data and limits to put in the plan, such as mass,carry; by default a page has none",
        )
    for subparser in solve, explain, check, restore:
        subparser.add_argument(
            "--report", type=Path, metavar="FILE.html", help="write a page with pictures, which works offline"
        )
    return parser
