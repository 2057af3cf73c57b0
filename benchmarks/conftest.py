"""Each benchmark times the product and its yardstick in the same run, and reports their ratio."""

import statistics

import pytest
from measuring import wall_time

_ROWS = []


@pytest.fixture(scope="session")
def sympy_import():
    return statistics.median(wall_time("-c", "import sympy")[0] for _ in range(7))


@pytest.fixture
def report():
    """Notes a figure beside its target. A miss is shown and fails nothing: machines differ."""

    def note(what, figure, *, at_least=None, at_most=None):
        target = f">= {at_least}" if at_least else f"<= {at_most}" if at_most else ""
        missed = (at_least and figure < at_least) or (at_most and figure > at_most)
        _ROWS.append(f"{what:72}{figure:10.1f}  {target}{'  MISSED' * bool(missed)}")

    return note


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios")
    for row in _ROWS:
        terminalreporter.write_line(row)
