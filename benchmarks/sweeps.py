"""How much faster two workers finish a sweep than one, counting the time to start them."""

import time

import wdsstudy as wds

problem = wds.cases.hanoi()
wds.sizing.anneal(problem, cooling=0.5)
print("| Workers | Runs | Seconds | Speed-up |\n|---|---|---|---|")
seconds = {}
for workers in (1, 2):
    start = time.perf_counter()
    runs = wds.experiments.sweep(
        "anneal", problem, {"cooling": [0.99, 0.995]}, seeds=100, workers=workers, progress=False
    )
    seconds[workers] = time.perf_counter() - start
    print(f"| {workers} | {len(runs)} | {seconds[workers]:.1f} | {seconds[1] / seconds[workers]:.2f} |")
