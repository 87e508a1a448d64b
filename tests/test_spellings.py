"""A quick slice of `python -m tests.spellings`. The seeds take turns at the strategies and the formulations."""

import pytest

from tests.spellings.generate import compose, mutate
from tests.spellings.trial import faults


@pytest.mark.parametrize("seed", range(10))
def test_a_spelling_is_replaced_and_keeps_its_optimum(seed):
    assert faults(compose(seed), slice(seed % 2, None, 2)) == []


@pytest.mark.parametrize("seed", range(20, 26))
def test_a_mutated_spelling_keeps_its_optimum(seed):
    assert faults(mutate(seed), slice(seed % 2, None, 2)) == []
