"""The assignment problem, by the Hungarian method. SciPy's would be slow to import here."""

from collections.abc import Sequence
from math import inf


def best_matching(weights: Sequence[Sequence[int]]) -> dict[int, int]:
    """The column of each row that gets one, for the highest sum. A weight of 0 joins nothing."""
    size = max(len(weights), *map(len, weights), 0)
    costs = [[-w for w in row] + [0] * (size - len(row)) for row in weights]
    costs += [[0] * size] * (size - len(costs))
    # The last column is a spare one, from which each new row starts its search.
    owners, row_prices, prices = [-1] * (size + 1), [0] * size, [0] * (size + 1)
    for row in range(size):
        owners[size], column = row, size
        slack: dict[int, float] = dict.fromkeys(range(size), inf)
        reached, before = [size], [size] * size
        while (current := owners[column]) >= 0:
            for j in slack:
                if (cost := costs[current][j] - row_prices[current] - prices[j]) < slack[j]:
                    slack[j], before[j] = cost, column
            column = min(slack, key=slack.__getitem__)
            gap = int(slack.pop(column))
            for j in reached:
                row_prices[owners[j]] += gap
                prices[j] -= gap
            slack = {j: own - gap for j, own in slack.items()}
            reached.append(column)
        while column != size:
            owners[column], column = owners[before[column]], before[column]
    return {i: j for j, i in enumerate(owners[:size]) if costs[i][j]}
