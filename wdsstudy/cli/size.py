"""Choose the cheapest pipe sizes that meet the limits."""

import argparse
from dataclasses import replace

from wdsstudy import sizing
from wdsstudy._inputs import LIMITS, pose_problem
from wdsstudy.cli import annual_options, common
from wdsstudy.sizing import SizingProblem, SizingResult, methods

_SEARCH_SHARE = 0.6  # of the time limit, when a lower bound has to fit in it too


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_network_arguments(parser)
    add = parser.add_argument_group(
        "sizes and limits", "A named case brings its own; these replace them."
    ).add_argument
    add("--catalogue", metavar="FILE", help="a table of diameter_mm,cost_per_m, or a name such as balerma")
    add("--min-pressure", type=common.finite, metavar="M", help="at every junction, in metres")
    add("--max-pressure", type=common.positive, metavar="M", help="at every junction, in metres")
    add("--min-velocity", type=common.finite, metavar="MPS", help="in every pipe, in m/s")
    add("--max-velocity", type=common.positive, metavar="MPS", help="in every pipe, in m/s")
    add("--node-limits", metavar="FILE", help="a table of node,min_pressure_m,max_pressure_m")
    add("--fixed", action="append", default=[], metavar="PIPE", help="keep this pipe's size; may be repeated")
    common.add_run_arguments(parser, methods.METHODS, "auto")
    parser.add_argument("--bound", action="store_true", help="also prove a cost that no design can go below")
    annual_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    common.check_out(args, *annual_options.input_files(args))
    problem = annual_options.apply(args, _problem(args))
    result = _search(args, problem)
    if result.interrupted:
        common.say("Interrupted: this is the best design so far.")
    try:
        if result.feasible:
            common.write_out(args, result)
    finally:  # A file that fails to write must not cost the answer too.
        _show(args, result)
    if not result.feasible:
        common.say(f"No feasible design was found. {result.reason}")
        if args.out:
            common.say(f"{args.out} was not written.")
    return 0 if result.feasible else 1


def _problem(args: argparse.Namespace) -> SizingProblem:
    network, case = common.load(args)
    problem = pose_problem(
        network,
        case,
        {name: getattr(args, name) for name in LIMITS},
        catalogue=args.catalogue,
        node_limits=args.node_limits,
        fixed=args.fixed,
        decimal=args.decimal,
    )
    if args.min_pressure is None and not isinstance(case, SizingProblem):
        others = " at junctions without a limit of their own" if args.node_limits else ""
        common.say(f"No --min-pressure was given, so it is 0 m{others}.")
    return problem


def _search(args: argparse.Namespace, problem: SizingProblem) -> SizingResult:
    limit = args.time_limit
    search_limit = _SEARCH_SHARE * limit if limit and args.bound else limit
    result = methods.run(
        args.method, problem, seed=args.seed, time_limit=search_limit, progress=common.progress()
    )
    if not args.bound or result.interrupted:
        return result
    remaining = {"time_limit": max(limit - result.seconds, (1 - _SEARCH_SHARE) * limit)} if limit else {}
    incumbent = result if result.feasible else None
    bound = sizing.lower_bound(problem, incumbent=incumbent, progress=common.progress(), **remaining)
    common.say(bound.note)
    if bound.design is not None:
        other = replace(result, design=bound.design)
        if other.feasible and (not result.feasible or other.cost < result.cost):
            common.say(
                f"The search for a bound found a better design than {args.method}'s, so that is shown."
            )
            result = replace(other, method=f"{result.method}+bound")
    values = [value for value in (bound.value, result.lower_bound) if value is not None]
    return replace(
        result,
        lower_bound=max(values, default=None),
        seconds=result.seconds + bound.seconds,
        interrupted=bound.interrupted,
    )


def _show(args: argparse.Namespace, result: SizingResult) -> None:
    if not args.json:
        print(repr(result))
        common.print_table(["Pipe", "Diameter (mm)"], result.diameters_mm.items())
        annual_options.show(result)
        return
    answer = {
        "cost": result.cost,
        "feasible": result.feasible,
        "diameters_mm": result.diameters_mm,
        "hydraulic_solves": result.hydraulic_solves,
        "lower_bound": result.lower_bound,
        "seconds": result.seconds,
        "method": result.method,
        "seed": args.seed,
        "hour": result.problem.network.hour,
        "engine": result.solution.engine,
        "interrupted": result.interrupted,
        "reason": result.reason,
    }
    common.print_json(answer | annual_options.report(result))
