"""Every measurement, as a task with a name of the form `part/instance/variant`."""

from __future__ import annotations

import pickle
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod
from pathlib import Path

from benchmarks import generated, library
from benchmarks.assorted import Sample, assorted
from benchmarks.examples import examples
from benchmarks.problem import MODELS, Case
from benchmarks.process import Record, measure

SOLVERS = ("amlpack", "as-written", "cp-sat")

_RACE_SIZES = ((10, 10), (25, 20), (50, 50))  # boxes, and the container's side
_GAP_SIZES = ((5, 5), (5, 10), (5, 20), (10, 5), (10, 10), (15, 5), (20, 5))
_WORTH_SECONDS = 10
_STRENGTHENED = ("aircraft", "container", "strip")


def race_cases(data: Path | None) -> Iterator[Case]:
    yield from map(generated.pigeon, (7, 100))
    yield from (family(*size) for family in (generated.sa, generated.sax) for size in _RACE_SIZES)
    yield from examples()
    if data:
        yield from library.ngcut(data / "ngcutap.txt")
        yield from library.bischoff_ratcliff(data / "BR1.txt", 5)
        yield from library.thpack(data / "thpack9.txt", 2)


@dataclass(frozen=True)
class Bench:
    """Measures on the given cores, with its files in a folder of its own."""

    folder: Path
    cores: Sequence[int]
    seconds: float

    def file(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def run(self, module: str, *arguments: object, seconds: float | None = None) -> Record:
        return measure(module, arguments, self.cores, patience=1.25 * (seconds or self.seconds) + 15)

    def solve(self, model: Path, data: str, strategy: str = "auto", seconds: float | None = None) -> Record:
        options = ("--strategy", strategy, "--time-limit", seconds or self.seconds, "--json")
        return self.run("aml_packing", "solve", model, self.file("in.dat", data), *options, seconds=seconds)

    def race(self, case: Case, solver: str) -> Record:
        if solver == "cp-sat":
            (self.folder / "problem.pickle").write_bytes(pickle.dumps(case.problem))
            record = self.run("benchmarks.cpsat", self.folder / "problem.pickle", self.seconds, len(self.cores))
        else:
            record = self.solve(case.model, case.data, "auto" if solver == "amlpack" else "keep")
        return record | {
            "limit": self.seconds,
            "cores": len(self.cores),
            "boxes": len(case.problem.boxes),
            "maximize": case.problem.goal == "value",
            "published": case.published,
            "volume": prod(case.problem.containers[0].sides),
        }

    def rewrite(self, model: Path, data: Callable[[], str]) -> Record:
        files = (model, self.file("in.dat", data()), "-o", self.folder / "out")
        return self.typical("aml_packing", "rewrite", *files, "--json")

    def rewrite_different(self, count: int) -> Record:
        case = generated.different_boxes(count)
        files = (case.model, self.file("in.dat", case.data), "-o", self.folder / "out")
        return self.run("aml_packing", "rewrite", *files, "--json", seconds=120)

    def typical(self, module: str, *arguments: object) -> Record:
        """The median of several runs, for those that are short."""
        runs = sorted((self.run(module, *arguments, seconds=60) for _ in range(5)), key=lambda run: run["seconds"])
        return runs[2]

    def yardstick(self) -> Record:
        data = self.file("in.dat", generated.pigeon_data(200))
        return self.typical("benchmarks.probe", "instantiation", MODELS / "pigeon.mod", data)

    def relax(self, case: Case, strategy: str) -> Record:
        return self.run("benchmarks.probe", "relaxation", case.model, self.file("in.dat", case.data), strategy)

    def weigh(self, sample: Sample, strategy: str) -> Record:
        """What HiGHS alone makes of the files that a strategy writes."""
        data = self.file("in.dat", sample.data)
        record = self.run("benchmarks.probe", "rewritten", sample.model, data, strategy, _WORTH_SECONDS)
        return record | {"maximize": sample.maximize}

    def extract_pigeon(self, holes: int) -> Record:
        matrix, data = self.folder / "in.mps", self.file("in.dat", generated.pigeon_data(holes))
        exported = self.run("benchmarks.probe", "export", MODELS / "pigeon.mod", data, matrix, seconds=60)
        return exported if "failed" in exported else self.run("benchmarks.probe", "extraction", matrix, seconds=60)

    def extract_nothing(self) -> Record:
        matrix = self.file("in.lp", generated.covering_matrix(rows=100_000, columns=50_000, per_row=15))
        return self.run("benchmarks.probe", "extraction", matrix, seconds=60)


def tasks(data: Path | None) -> Iterator[tuple[str, Callable[[Bench], Record]]]:
    """The quick ones come first. A child's peak memory is at least ours, so large data is made after those."""
    van, pigeon = MODELS / "van.mod", MODELS / "pigeon.mod"
    if shutil.which("glpsol"):
        yield "scale/pigeon-200/glpsol", Bench.yardstick
    yield "scale/van/rewrite", partial(Bench.rewrite, model=van, data=van.with_suffix(".dat").read_text)
    yield "scale/pigeon-1e7/rewrite", partial(Bench.rewrite, model=pigeon, data=lambda: generated.pigeon_data(10**7))
    for count in (100, 1000, 10_000):
        yield f"growth/{count}/rewrite", partial(Bench.rewrite_different, count=count)
    yield "scale/boxes-1e6/rewrite", partial(Bench.rewrite, model=van, data=lambda: generated.many_boxes(10**6).data)
    for holes in (30, 200):
        yield f"matrix/pigeon-{holes}/extract", partial(Bench.extract_pigeon, holes=holes)
    yield "matrix/no-packing/extract", Bench.extract_nothing
    for case in (family(*size) for family in (generated.sa, generated.sax) for size in _GAP_SIZES):
        yield f"gap/{case.name}/optimum", partial(Bench.solve, model=case.model, data=case.data)
        for strategy in ("keep", "replace"):
            yield f"gap/{case.name}/{strategy}", partial(Bench.relax, case=case, strategy=strategy)
    for case in (case for case in examples() if case.name in _STRENGTHENED):
        for strategy in ("keep", "strengthen"):
            yield f"strengthen/{case.name}/{strategy}", partial(Bench.relax, case=case, strategy=strategy)
    for sample in assorted():
        for strategy in ("keep", "replace"):
            yield f"worth/{sample.name}/{strategy}", partial(Bench.weigh, sample=sample, strategy=strategy)
    for case in race_cases(data):
        for solver in SOLVERS:
            yield f"race/{case.name}/{solver}", partial(Bench.race, case=case, solver=solver)
    for power, seconds in ((7, 60), (8, 600)):
        text = generated.pigeon_data(10**power)
        yield f"scale/pigeon-1e{power}/solve", partial(Bench.solve, model=pigeon, data=text, seconds=seconds)
