"""Narváez and Galeano's annual cost. The paper has no numerical example, so ours are invented."""

from wdsstudy.papers.annual_cost._examples import (
    LIQUIDS,
    cheapest_to_build,
    hill_town,
    pipe_prices,
    village,
    with_costs,
)

__all__ = ["LIQUIDS", "cheapest_to_build", "hill_town", "pipe_prices", "village", "with_costs"]
