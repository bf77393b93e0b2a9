from wdsstudy.papers import imta


def test_the_reports_claims():
    items = {item.name: item for item in imta.items(quick=True)}
    assert all(item._repr_html_() and not item.table.empty for item in items.values())
    for claim in ("Greedy rules", "Forcing sequences", "SLP against SQP"):
        assert items[claim].label == "reproduced"
    assert items["Cost against solves"].table.feasible.all()
    cost = items["Cost against solves"].table.cost
    for method in ("slp", "sqp"):
        assert cost["Hanoi", "greedy"] < cost["Hanoi", method]
        assert cost["New York", "greedy"] > cost["New York", method]
    sizes = items["Twice as fast"].table.index.get_level_values("junctions")
    assert sizes.min() == 30 and sizes.max() > 10_000
