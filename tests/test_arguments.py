import math

import numpy as np
import pytest

from wdsstudy import InputError, cases, network, sizing
from wdsstudy._progress import Watch
from wdsstudy.errors import require_number, require_positive


@pytest.mark.parametrize("value", [0, -1, math.nan, math.inf, "2", None, [1.0]])
def test_what_is_not_a_positive_number_is_refused_by_name(value):
    with pytest.raises(InputError, match="effort must be a positive number; got"):
        require_positive("effort", value)


def test_numpy_numbers_and_the_ends_of_a_range_pass():
    assert require_positive("velocity", np.float32(1.5)) == 1.5
    assert [require_number("share", end, "a share", 0, 1) for end in (0, np.int64(1))] == [0.0, 1.0]


def test_a_time_limit_given_as_text_is_refused():
    with pytest.raises(InputError, match="time_limit must be a positive number of seconds"):
        Watch("run", "5")


@pytest.mark.parametrize(
    "method", ["exhaustive", "genetic", "greedy", "min-cost-flow", "slp", "sqp", "tree-ilp"]
)
def test_a_network_in_place_of_a_problem_is_refused(method):
    with pytest.raises(InputError, match="needs a SizingProblem, not Network"):
        sizing.METHODS[method](cases.two_loop().network)


def test_a_random_network_refuses_a_negative_seed():
    with pytest.raises(InputError, match="seed must be"):
        network.random_network(10, 1, seed=-1)


def test_a_run_that_ends_early_completes_its_bar(monkeypatch):
    """A notebook keeps an unfinished bar on show, in the red of an error."""
    monkeypatch.setattr(Watch, "seconds", 3.0)
    with Watch("run", progress=True) as watch:
        watch.tick(0.25)
    assert watch._bar.n == watch._bar.total
