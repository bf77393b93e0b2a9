"""The IMTA report's methods beside their targets, and truncated against exact Newton.

python benchmarks/imta.py
"""

import wdsstudy as wds

HANOI_COST, BALERMA_SECONDS = 6_400_000, 60


def sizing() -> None:
    print("| Case | Method | Cost | Feasible | Solves | Seconds | Target | Met |\n" + "|---" * 8 + "|")
    for case in ("hanoi", "new_york", "balerma"):
        problem = getattr(wds.cases, case)()
        for name in ("greedy", "slp", "sqp", "min-cost-flow"):
            wds.sizing.METHODS[name](wds.cases.two_loop(), progress=False)  # imports and compiles
            result = wds.sizing.METHODS[name](problem, progress=False)
            targets = {
                "hanoi": (f"cost ≤ {HANOI_COST:,}", result.cost <= HANOI_COST),
                "balerma": (f"under {BALERMA_SECONDS} s", result.seconds < BALERMA_SECONDS),
            }
            target = met = ""
            if name in ("slp", "sqp") and case in targets:
                target, met = targets[case][0], "yes" if targets[case][1] and result.feasible else "NO"
            print(
                f"| {problem.name} | {name} | {result.cost:,.0f} | {result.feasible} "
                f"| {result.hydraulic_solves:,} | {result.seconds:.2f} | {target} | {met} |"
            )


def newton() -> None:
    item = wds.papers.imta.twice_as_fast()
    table = item.table.reset_index()
    print(f"\n| {' | '.join(table.columns)} |\n" + "|---" * len(table.columns) + "|")
    for row in table.itertuples(index=False):
        print("| " + " | ".join(f"{value:,g}".replace("nan", "") for value in row) + " |")
    print(f"\nPublished: {item.published}. Measured: {item.ours}.")


if __name__ == "__main__":
    sizing()
    newton()
