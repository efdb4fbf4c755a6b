"""Counts what a reader skipped or guessed, so that nothing is dropped silently."""

from unison_kv.errors import InputError


class Notes:
    def __init__(self, strict: bool = False) -> None:
        self.strict = strict  # Damage is refused, where it would be skipped.
        self._counts: dict[str, int] = {}
        self._first: dict[str, str] = {}

    def say(self, remark: str) -> None:
        """A remark that stands once, however often it is made."""
        self._counts.setdefault(remark, 0)

    def count(self, what: str, where: str = "", times: int = 1) -> None:
        if times:
            self._counts[what] = self._counts.get(what, 0) + times
            if where:
                self._first.setdefault(what, where)

    def damage(self, error: InputError, what: str = "bad lines") -> None:
        if self.strict:
            raise error
        self.count(f"warning: skipped {what}", str(error))

    def cut_off(self, source: str, line: int) -> None:
        if self.strict:
            raise InputError("is cut off", source, line)
        self.count("warning: last line cut off, skipped", f"{source}, line {line}")

    def merge(self, other: "Notes") -> None:
        for what, times in other._counts.items():
            self.say(what)
            self.count(what, other._first.get(what, ""), times)

    def lines(self) -> list[str]:
        return [self._describe(what, times) for what, times in self._counts.items()]

    def _describe(self, what: str, times: int) -> str:
        if not times:
            return what
        if what not in self._first:
            return f"{what}: {times:,}"
        return f"{what}: {times:,} ({'first: ' if times > 1 else ''}{self._first[what]})"
