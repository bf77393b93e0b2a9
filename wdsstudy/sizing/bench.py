"""A judge and its record behind one pointer. Handing numba their fifty arrays costs more than a solve."""

from typing import Any

from numba import types
from numba.experimental import structref

from wdsstudy._arrays import Floats
from wdsstudy._compile import kernel
from wdsstudy.sizing.judge import Judge, assess_all
from wdsstudy.sizing.problem import Design
from wdsstudy.sizing.record import Record


@structref.register
class _BenchType(types.StructRef):
    pass


class Bench(structref.StructRefProxy):
    pass


structref.define_proxy(Bench, _BenchType, ["judge", "record"])


@kernel
def new_bench(judge: Judge, record: Record) -> Any:
    return Bench(judge, record)


@kernel
def assess_on(bench: Any, choices: Design, designs: Design, verdicts: Floats) -> bool:
    """`assess_all`, unless some position is outside its options. Returns whether it went ahead."""
    outside = False
    for i in range(len(designs)):
        for decision in range(len(choices)):
            outside |= (designs[i, decision] < 0) | (designs[i, decision] >= choices[decision])
    if not outside:
        assess_all(bench.judge, bench.record, designs, verdicts)
    return not outside
