from itertools import pairwise

import numpy as np
import pytest

import wdsstudy as wds
from wdsstudy.plots import thesis


@pytest.fixture(scope="module")
def result():
    return wds.sectors.thesis_anneal(wds.cases.cea_simplified(), case=1)


def test_the_map_tells_existing_pipes_from_new_ones(result):
    network, sectors, chain = result.problem.network, result.sectors, result.details["chain"]
    joined = {frozenset((pipe.start, pipe.end)) for pipe in network.pipes}
    inside = [{a, b} in joined for a, b in pairwise(chain) if sectors[a] == sectors[b]]

    def segments(kind):
        return sum(
            len(trace.x) // 3 for trace in thesis.connectivity(result).data if trace.legendgroup == kind
        )

    assert (segments("Existing pipe"), segments("New pipe")) == (sum(inside), len(inside) - sum(inside))
    assert segments("From sector to sector") == result.count - 1


def test_the_profile_marks_every_node_under_the_minimum(result):
    path, _, boosters = thesis.pressure_along_chain(result).data
    assert len(boosters.y) and np.array_equal(boosters.y, path.y[path.y < 0.5])


def test_the_sketch_names_every_node(result):
    labels = ", ".join(text.get_text() for text in thesis.sketch(result).axes[0].texts)
    assert sorted(labels.split(", ")) == sorted(result.details["chain"])


def test_a_result_without_a_chain_is_refused(result):
    with pytest.raises(wds.InputError, match="has a chain"):
        thesis.connectivity(result.problem.result(result.sectors))
