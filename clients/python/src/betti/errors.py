from collections.abc import Sequence

from betti.report_pb2 import Notice


class BettiError(Exception):
    """A refusal. `code` is one of those in the manual, such as "lost_reference"."""

    def __init__(self, code: str, message: str, feature: str = "", candidates: Sequence[str] = ()) -> None:
        super().__init__(code, message, feature, list(candidates))
        self.code, self.message, self.feature, self.candidates = code, message, feature, list(candidates)

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"

    @classmethod
    def of(cls, notice: Notice) -> "BettiError":
        return cls(notice.code, notice.message, notice.feature, notice.candidates)
