import pickle
import random
from functools import cache

import pytest

from aml_packing.fit.items import ItemShapes
from aml_packing.fit.oracle import Oracle
from aml_packing.fit.question import Question
from aml_packing.kernels import compiled, orthogonal_packing
from aml_packing.packing.geometry.shapes import Shape
from tests.boxes import assert_packs, brute_force, tight_selection


@pytest.fixture(autouse=True)
def interpreted(monkeypatch):
    """Compiling takes longer than all these tests."""
    monkeypatch.setattr(compiled, "_compiled", lambda loop, _: loop)


@cache
def cases(count):
    rng, found = random.Random(0), []
    while len(found) < count:
        boxes = [(ItemShapes.of(shapes), copies) for shapes, copies in tight_selection(rng)]
        if all(item.poses for item, _ in boxes):
            container, counts = zip(*boxes, strict=True)
            found.append((container, counts, judge(container, counts)))
    return found


def each_box(container, counts):
    return sorted((item for item, count in zip(container, counts, strict=True) for _ in range(count)), reverse=True)


def judge(container, counts):
    return brute_force([item.shapes for item in each_box(container, counts)])


def item(extent, size=(5, 5), container=0):
    return ItemShapes.of([Shape(container, extent, (0, 0), (size[0] - extent[0], size[1] - extent[1]))])


@pytest.mark.parametrize(
    ("test", "verdicts"),
    [
        (lambda question: question.by_scaled_volumes(), {False, None}),
        (lambda question: question.by_greedy(1e-5), {True, None}),
        (lambda question: question.by_bars(0, 1), {True, False}),
        (lambda question: question.by_bars(1, 1), {True, False}),
        (lambda question: question.by_relations(1), {True, False}),
        (lambda question: question.by_cpsat(5), {True, False}),
    ],
)
def test_each_test_agrees_with_brute_force(test, verdicts):
    seen = set()
    for container, counts, fits in cases(100):
        question = Question(each_box(container, counts))
        seen.add(verdict := test(question))
        assert verdict in (fits, None)
        if verdict:
            placed = [(box.shapes[pose], at) for box, (pose, at) in zip(question.items, question.spots, strict=True)]
            assert_packs([(box.shapes, 1) for box in question.items], placed)
    assert seen >= verdicts


def test_the_oracle_gives_a_packing_or_a_conflict():
    oracle = Oracle()
    for container, counts, fits in cases(100)[:40]:
        verdict = oracle.fits(container, counts, 1.0)
        assert verdict.fits == fits
        if fits:
            assert sorted(index for index, _, _ in verdict.placed) == [
                i for i, n in enumerate(counts) for _ in range(n)
            ]
            assert all(shape in container[index].shapes for index, shape, _ in verdict.placed)
            assert_packs([(box.shapes, 1) for box in each_box(container, counts)], [p[1:] for p in verdict.placed])
            continue
        assert all(less <= more for less, more in zip(verdict.conflict, counts, strict=True))
        assert not judge(container, verdict.conflict)


def test_the_pool_answers_for_smaller_loads_and_larger_conflicts_in_any_container_of_the_size():
    oracle, sizes = Oracle(), [(3, 2), (2, 3), (3, 3)]
    assert oracle.fits([item(size) for size in sizes], (2, 2, 0), 1.0).fits
    for counts in (1, 0, 2), (0, 0, 2):
        assert oracle.fits([item(size) for size in sizes], counts, 1.0).conflict == counts
    other = pickle.loads(pickle.dumps(Oracle()))
    other.pool.learn(pickle.loads(pickle.dumps(oracle.pool.news())))
    container = [item(size, container=7) for size in reversed(sizes)]
    assert other.fits(container, (0, 1, 2), 0)[:2] == (True, "pool")
    assert other.fits(container, (3, 1, 0), 0)[:2] == (False, "pool")
    assert other.pool.minimal_conflicts() == [(container[0],) * 2]
    assert other.fits([item((3, 3), (6, 5))], (2,), 0).fits


def test_a_question_without_work_stays_open_and_can_be_taken_up():
    oracle, container = Oracle(), [item((3, 2)), item((2, 3)), item((1, 1))]
    assert oracle.fits(container, (2, 2, 1), 0).fits is None
    assert oracle.fits(container, (2, 2, 1), 1.0).fits


def test_a_box_without_a_shape_is_a_conflict_of_its_own():
    assert Oracle().fits([item((1, 1)), item((6, 1))], (1, 1), 0).conflict == (0, 1)


def test_a_compiled_kernel_counts_the_same_steps(monkeypatch):
    monkeypatch.undo()
    question = Question(each_box([item((3, 2)), item((2, 3))], (3, 1)))
    arguments = (*question.arrays, question._twins, question._placed)
    kernel = orthogonal_packing.relations
    assert compiled._compiled(kernel._loop, kernel._helpers)(*arguments, 10**6) == kernel._loop(*arguments, 10**6)
