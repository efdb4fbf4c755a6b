"""The RTL to build: the shipped sources, or a user's, with its own top modules and includes."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from unison_kv.errors import InputError, ToolError
from unison_kv.paths import rtl_sources
from unison_kv_tb.toolchain.file_list import HDL_SUFFIXES, FileList, read_file_list

# Each shipped top, and the ports that a module must have to be taken for it.
_MARKS = {
    "unison": ("paddr_i", "prdata_o", "event_kind_i", "desc_sequence_o"),
    "unison_stream": ("paddr_i", "prdata_o", "event_tdata_i", "decision_tdata_o", "done_tdata_i"),
}

_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_INCLUDE = re.compile(r'`include\s*(?:"([^"\n]*)"|<([^>\n]*)>)?')
_MODULE = re.compile(r"\bmodule\s+(?:automatic\s+|static\s+)?(\w+)(.*?)\bendmodule\b", re.DOTALL)
_DECLARATION = re.compile(r"\b(parameter|localparam)\b|(;)|\b(\w+)\s*=(?!=)")


class Top(NamedTuple):
    name: str
    parameters: frozenset[str]


@dataclass(frozen=True)
class Rtl:
    files: FileList
    origin: Path | None = None  # A user's file list. Without one, the tops have our names.
    tops: Mapping[str, Top] = field(default_factory=dict)  # By the shipped top it stands for.

    @classmethod
    def of(cls, sources: "Sequence[Path] | Rtl" = ()) -> "Rtl":
        """These sources; with none, the shipped ones."""
        if isinstance(sources, Rtl):
            return sources
        return cls(FileList([Path(path).resolve() for path in sources or rtl_sources()]))

    @classmethod
    def read(cls, path: Path, top: str = "") -> "Rtl":
        """A user's RTL. Its tops are the outermost modules with our ports, unless one is named."""
        files = read_file_list(path)
        rtl = cls(replace(files, top=top or files.top), path)
        return replace(rtl, tops=rtl._find_tops())

    def has(self, top: str) -> bool:
        return self.origin is None or top in self.tops

    def name_of(self, top: str) -> str:
        return self._top(top).name if self.origin else top

    def settable(self, top: str, parameters: Mapping[str, int]) -> dict[str, int]:
        """Those of these parameters that the top has. A wrapper may have fixed the rest."""
        known = self._top(top).parameters if self.origin else parameters
        return {name: value for name, value in parameters.items() if name in known}

    def sources(self, simulator: str) -> list[Path]:
        return [p for p in self.files.sources if simulator == "verilator" or p.suffix != ".vlt"]

    def flags(self, simulator: str) -> list[str]:
        """The includes, defines and libraries, for Verilator or for Icarus."""
        if self.origin is None:
            return []
        files, icarus = self.files, simulator == "icarus"
        return [
            "-grelative-include" if icarus else "--relative-includes",
            *(f"-I{folder}" for folder in self.include_path),
            *(f"-D{define}" for define in files.defines),
            *(word for folder in files.libraries for word in ("-y", str(folder))),
            *(f"-Y{end}" if icarus else f"+libext+{end}" for end in [*files.suffixes, ".sv"]),
        ]

    @property
    def include_path(self) -> list[Path]:
        beside_list = [self.origin.resolve().parent] if self.origin else []
        return [*self.files.includes, *beside_list]

    @property
    def arguments(self) -> str:
        """The flags that choose this RTL again."""
        top = ["--top", self.files.top] if self.files.top else []
        return shlex.join(["--rtl", str(self.origin), *top]) if self.origin else ""

    def other_inputs(self) -> list[Path]:
        """Every file beyond the sources that a compiler might read, for a build's key."""
        if self.origin is None:
            return []
        found = dict.fromkeys(self.files.sources)
        for folder in (*self.include_path, *self.files.libraries):
            found |= dict.fromkeys(self._hdl_files(folder, "*"))
        waiting = list(found)
        while waiting:
            path = waiting.pop()
            for include in _INCLUDE.finditer(_code(path)):
                new = [each for each in self._included(include, path) if each not in found]
                found |= dict.fromkeys(new)
                waiting += new
        return list(found)[len(self.files.sources) :]

    @contextmanager
    def compiling(self, simulator: str) -> Iterator[None]:
        """A user's sources that a compiler refuses are bad input, not a failure of the tool."""
        try:
            yield
        except ToolError as error:
            if self.origin is None or "failed with status" not in str(error):
                raise
            raise InputError(f"{simulator} cannot compile it: {error}", str(self.origin)) from None

    def _top(self, top: str) -> Top:
        if top not in self.tops:
            raise InputError(f"no module has the ports of {top}", str(self.origin))
        return self.tops[top]

    def _included(self, include: re.Match[str], by: Path) -> list[Path]:
        """The files that it may mean. If a macro names it, that is any."""
        name, folders = include[1] or include[2], (by.parent, *self.include_path)
        if name is None:
            return [path for folder in folders for path in self._hdl_files(folder, "**/*")]
        return [(folder / name).resolve() for folder in folders if (folder / name).is_file()]

    def _hdl_files(self, folder: Path, pattern: str) -> list[Path]:
        suffixes = (*HDL_SUFFIXES, *self.files.suffixes)
        paths = sorted(folder.glob(pattern))
        return [path.resolve() for path in paths if path.suffix in suffixes and path.is_file()]

    def _expanded(self, path: Path, within: tuple[Path, ...] = ()) -> str:
        def text(include: re.Match[str]) -> str:
            meant = self._included(include, path)[:1] if include[1] or include[2] else []
            return "".join(self._expanded(p, (*within, path)) for p in meant if p not in within)

        return _INCLUDE.sub(text, _code(path))

    def _find_tops(self) -> dict[str, Top]:
        libraries = [p for folder in self.files.libraries for p in self._hdl_files(folder, "*")]
        texts = map(self._expanded, [*libraries, *self.files.sources])
        modules = {name: body for text in texts for name, body in _MODULE.findall(text)}
        named, origin = self.files.top, str(self.origin)
        if named and named not in modules:
            raise InputError(f"it has no module {named}", origin)
        tops = {}
        for ours, marks in _MARKS.items():
            alike = [name for name, body in modules.items() if _has_ports(body, marks)]
            if named in alike:
                tops[ours] = named
            elif alike and not named:
                tops[ours] = self._outermost(ours, alike, modules)
        if not tops:
            which = f"{named} lacks" if named else "no module in it has"
            raise InputError(f"{which} the ports of {' or of '.join(_MARKS)}", origin)
        return {ours: Top(name, _parameters(modules[name])) for ours, name in tops.items()}

    def _outermost(self, ours: str, alike: list[str], modules: Mapping[str, str]) -> str:
        """Testing the core inside a wrapper that was not recognised would pass for no reason."""
        users = {name: _users(name, modules) for name in alike}
        outermost = [name for name in alike if not users[name]]
        if len(outermost) == 1:
            return outermost[0]
        if outermost:
            cause = f"{' and '.join(outermost)} each have the ports of {ours}"
        else:
            cause = f"{users[alike[-1]][0]} is around {alike[-1]}, but lacks the ports of {ours}"
        raise InputError(f"{cause}; name the module to test with --top (TOP=)", str(self.origin))


def _code(path: Path) -> str:
    return _COMMENT.sub(lambda match: match[1] or " ", path.read_text(errors="replace"))


def _has_ports(body: str, names: Sequence[str]) -> bool:
    """A checker has the same names, but only as inputs."""
    outputs = " ".join(re.findall(r"\boutput\b(.*?)(?=\binput\b|;)", body, re.DOTALL))
    inputs = " ".join(re.findall(r"\binput\b(.*?)(?=\boutput\b|;)", body, re.DOTALL))
    return all(re.search(rf"\b{n}\b", outputs if n.endswith("_o") else inputs) for n in names)


def _users(name: str, modules: Mapping[str, str]) -> list[str]:
    instance = re.compile(rf"(?<![\w.$\"]){name}(\s*#|\s+\w+\s*[(\[])")
    return [user for user, body in modules.items() if user != name and instance.search(body)]


def _parameters(body: str) -> frozenset[str]:
    """In the list after a module's name, the keyword may be left out."""
    header = re.sub(r"^(\s*import\b[^;]*;)*\s*#\s*\(", "parameter ", body)
    names, settable = set(), False
    for keyword, end, name in _DECLARATION.findall(header):
        if keyword or end:
            settable = keyword == "parameter"
        elif settable:
            names.add(name)
    return frozenset(names)
