"""`verifier check`."""

from __future__ import annotations

import verifier
from verifier.cli.batches import ShowingVerdicts, watching
from verifier.cli.options import OnPatches


class Check(OnPatches, ShowingVerdicts):
    name = "check"
    summary = "decide the claims of case files"

    def run(self) -> int:
        with watching() as watcher:
            batch = verifier.check(
                *self.targets,
                only=self.only,
                fixed=self.fixed,
                jobs=self.jobs,
                proof=self.verbose or self.json,
                watcher=watcher,
                **self.options,
            )
        return self.conclude(batch)
