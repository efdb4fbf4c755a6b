"""Failures that the command reports in one message, each with its exit status."""


class UnisonError(Exception):
    exit_status = 3


class MismatchError(UnisonError):
    """The RTL and the model disagree."""

    exit_status = 1


class InputError(UnisonError):
    """Bad input or usage."""

    exit_status = 2

    def __init__(self, cause: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, source, line)
        self.cause = cause
        self.source = source
        self.line = line

    def __str__(self) -> str:
        if self.source is None:
            return self.cause
        where = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{where}: {self.cause}"


class ToolError(UnisonError):
    """A simulator or another tool is missing, failed or ran out of time."""

    exit_status = 3
