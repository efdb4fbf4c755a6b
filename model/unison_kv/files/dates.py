"""Dates as consoles and spreadsheets spell them, put as ISO 8601."""

import re
from collections.abc import Iterable

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = re.compile(
    rf"(?i)\s*(?:[a-z]+,? )??(?P<first>\d\d?|{_MONTH})[ ./-](?P<second>\d\d?|{_MONTH}),?[ ./-]"
    r"(?P<year>\d{4})[, @:]+(?:at )?(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r"\s?(?P<half>[ap]m)?\s*(?P<zone>\S*)\s*"
)


class DateSpelling:
    """Whether the day comes first is settled by any date in `sample` that can go one way only."""

    def __init__(self, sample: Iterable[str]) -> None:
        dates = filter(None, map(_DATE.fullmatch, sample))
        orders = {_day_is_first(date) for date in dates} - {None}
        self.day_is_first = orders.pop() if len(orders) == 1 else None

    def as_iso(self, text: str) -> str:
        """The text as it is, if it is no such date or is ambiguous."""
        date = _DATE.fullmatch(text)
        if not date:
            return text
        day, month = date["first"], date["second"]
        day_is_first = self.day_is_first if (day + month).isdecimal() else day.isdecimal()
        if day_is_first is None and day != month:
            return text
        if not day_is_first:
            day, month = month, day
        if not day.isdecimal():
            return text
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3].casefold()) + 1
        hour = int(date["hour"])
        if date["half"]:
            hour = hour % 12 + 12 * (date["half"].lower() == "pm")
        return f"{date['year']}-{number:02}-{int(day):02}T{hour:02}{date['rest']}{date['zone']}"


def _day_is_first(date: re.Match[str]) -> bool | None:
    if not (date["first"] + date["second"]).isdecimal():
        return None
    return True if int(date["first"]) > 12 else False if int(date["second"]) > 12 else None
