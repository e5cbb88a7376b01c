"""What the safety gate says of a plan."""

from typing import Literal

from edge_sync.domain.frozen import Frozen


class Finding(Frozen):
    """One rule's objection, with the numbers."""

    rule: str
    level: Literal["refusal", "warning"]
    controller: str | None
    message: str


class Verdict(Frozen):
    """The rules that were applied, and what they found."""

    safe: bool
    rules: tuple[str, ...]
    findings: tuple[Finding, ...]

    @property
    def refusals(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.level == "refusal")

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.level == "warning")
