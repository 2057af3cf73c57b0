"""`verifier check`."""

from __future__ import annotations

import verifier
from verifier.cli.batches import ShowingVerdicts
from verifier.cli.options import OnPatches


class Check(OnPatches, ShowingVerdicts):
    name = "check"
    summary = "decide the claims of case files"

    def batch(self, watcher: verifier.Watcher) -> verifier.Batch:
        return verifier.check(
            *self.targets,
            only=self.only,
            fixed=self.fixed,
            jobs=self.jobs,
            proof=self.verbose or self.json,
            watcher=watcher,
            **self.options,
        )
