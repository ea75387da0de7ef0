"""What a pass of the chain did."""

from dataclasses import dataclass, field

from btm_pipeline.defs.jobs import Work
from btm_pipeline.defs.runner import Failure
from btm_pipeline.errors import BtmError, InputError


@dataclass
class Outcome:
    """What a pass of the chain did: the partitions that it sampled or reused, and its failures."""

    studies: list[str]
    fitted: list[Work] = field(default_factory=list)
    reused: list[Work] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)

    def add(self, part: "Outcome") -> None:
        """Take in what another process, or a later stage, did."""
        self.fitted += part.fitted
        self.reused += part.reused
        self.failures += part.failures

    def raise_failures(self) -> None:
        """Raise one error that lists all failures, if there were any."""
        if self.failures:
            kind = InputError if all(each.bad_input for each in self.failures) else BtmError
            raise kind("\n".join(map(str, self.failures)))
