"""The verdicts of one run, from its JUnit file and from the assertions that its log shows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from unison_kv_tb.regression.runs import EXPECTING, Options, Run
from unison_kv_tb.toolchain.simulator import read_results

LOG_FILE = "sim.log"

_LINES_SHOWN = 8
_START = re.compile(r"^.* running \S*?(\w+\.\w+) \(\d+/\d+\)$", re.MULTILINE)
_SKIP = re.compile(r" skipping \S+: (.*)")
# A failed assertion or an $error, as Verilator, Icarus, Questa, Xcelium and VCS print it.
# Verilator's time 0 is left out: from a random start it has edges before the bench's reset.
_ASSERTION = re.compile(
    r"^(?:\[(?!0\])\d+\] %(?:Error|Fatal)"
    r"|(?:ERROR|FATAL):|# \*\* (?:Error|Fatal)|\w+: \*[EF],|Error: ).*",
    re.MULTILINE,
)


def logs_by_test(folder: Path) -> dict[str, str]:
    """What the simulator printed during each test that it has begun, in order."""
    _, *parts = _START.split(_read_log(folder))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _read_log(folder: Path) -> str:
    path = folder / LOG_FILE
    return path.read_text(errors="replace") if path.exists() else ""


@dataclass(frozen=True)
class Result:
    run: Run
    folder: Path
    tests: list[str]  # Those that had to run.
    options: Options
    has_checker: bool = True

    def cases(self) -> list[ElementTree.Element]:
        """One JUnit case for each test. One that left no verdict has failed.

        So has one that was skipped, unless the RTL is a user's.
        """
        reported = {case.get("name"): case for case in read_results(self.folder)}
        logs = logs_by_test(self.folder)
        cases = []
        for test in self.tests:
            case, log = reported.get(test), logs.get(test, "")
            skipped = None if case is None else case.find("skipped")
            problems = self._assertion_problems(log)
            if case is None or (skipped is not None and not self.options.rtl):
                case = ElementTree.Element("testcase", name=test)
                last_words = (log if logs else _read_log(self.folder)).splitlines()[-_LINES_SHOWN:]
                problems = ["the test did not run to its end", *last_words]
            elif skipped is not None and (reason := _SKIP.search(log)):
                skipped.set("message", reason[1])
            if problems:
                if (failure := case.find("failure")) is None:
                    failure = ElementTree.SubElement(case, "failure")
                failure.set("message", "\n".join([*problems, failure.get("message", "")]).strip())
            case.set("classname", self.run.name)
            cases.append(case)
        return cases

    def _assertion_problems(self, log: str) -> list[str]:
        fired, expected = _ASSERTION.findall(log), re.findall(rf"{EXPECTING} (\S+)", log)
        unexpected = [line for line in fired if not any(rule in line for rule in expected)]
        silent = [rule for rule in expected if not any(rule in line for line in fired)]
        return [
            *unexpected[:_LINES_SHOWN],
            *(f"the assertion {rule} did not fire" for rule in silent if self.has_checker),
        ]

    def failures(self) -> list[str]:
        reports = []
        for test, case in zip(self.tests, self.cases(), strict=True):
            if faults := [*case.iter("failure"), *case.iter("error")]:
                message = "\n".join(fault.get("message", "") for fault in faults)
                if (command := self.options.reproduce(test)) not in message:
                    message += f"\nto reproduce it with waves:\n  {command}"
                log = self.folder / LOG_FILE
                reports.append(f"FAILED {test} on {self.run.name} (log: {log})\n{message}")
        return reports

    def skips(self) -> list[str]:
        return [
            f"SKIPPED {case.get('name')} on {self.run.name}: {skipped.get('message')}"
            for case in self.cases()
            if case.find("failure") is None
            for skipped in case.iter("skipped")
        ]


def write_junit(results: Sequence[Result], path: Path) -> None:
    root = ElementTree.Element("testsuites")
    for result in results:
        counts = {"tests": result.tests, "failures": result.failures(), "skipped": result.skips()}
        attributes = {key: str(len(each)) for key, each in counts.items()}
        suite = ElementTree.SubElement(root, "testsuite", attributes, name=result.run.name)
        suite.extend(result.cases())
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
