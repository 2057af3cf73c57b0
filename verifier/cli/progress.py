"""How far a run has come, and the time that is left."""

import sys
from time import monotonic

_SECONDS_BETWEEN_REPORTS = 1
_LONG_SECONDS = 60
_UNITS = (("years", 365 * 86_400), ("days", 86_400), ("h", 3_600), ("min", 60))


def duration(seconds: float) -> str:
    unit, size = next((own for own in _UNITS if seconds >= 2 * own[1]), ("s", 1))
    return f"{seconds / size:,.0f} {unit}"


class StepCounter:
    """On a terminal it rewrites one line. A log gets ever rarer lines, and only of a long run."""

    def __init__(self, slows_down: bool):
        """With `slows_down`, later steps are on finer lattices."""
        self._estimate = "at least" if slows_down else "about"
        self._before: tuple[float, int] | None = None
        self._pause, self._width = _SECONDS_BETWEEN_REPORTS, 0

    def __call__(self, done: int, total: int) -> None:
        now = monotonic()
        then, before = self._before = self._before or (now, done)
        if now - then < self._pause or done <= before:
            return
        self._before, left = (now, done), (total - done) * (now - then) / (done - before)
        line = f"step {done:,} of {total:,}, {self._estimate} {duration(left)} left"
        if sys.stderr.isatty():
            self._rewrite(line)
        elif left > _LONG_SECONDS:
            print(line, file=sys.stderr, flush=True)
            self._pause *= 4

    def clear(self) -> None:
        if self._width:
            self._rewrite("")

    def _rewrite(self, line: str) -> None:
        print(f"\r{line.ljust(self._width)}\r", end="", file=sys.stderr, flush=True)
        self._width = len(line)
