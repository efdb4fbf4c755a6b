"""Reads a simulator's file list, in the dialects of VCS, Questa, Xcelium, Verilator and Icarus."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from unison_kv.errors import InputError
from unison_kv.files.notes import Notes
from unison_kv.files.text import open_text
from unison_kv.paths import RTL_DIR

HDL_SUFFIXES = (".sv", ".v", ".svh", ".vh", ".svi", ".vp", ".svp", ".vlib", ".inc")
RTL_VARIABLE = "UNISON_KV_RTL"  # Unless it is set, a list finds the shipped RTL here.

_TOKEN = re.compile(
    r"""(?P<skip> \s | \\\n | //[^\n]* | \#[^\n]* | /\*.*?\*/ )
      | (?P<word> (?: "[^"\n]*" | '[^'\n]*'(?=\s|$) | \\\ | (?!\\\n)[^\s"] )+ )""",
    re.VERBOSE | re.DOTALL,
)
_VARIABLE = re.compile(r"\$(?:(\w+)|\{(\w+)\}|\((\w+)\))")
_DEFINE = re.compile(r"[A-Za-z_][\w$]*(=.*)?")

# Options with a value, by each spelling, and those of them that may be joined to it.
_OPTIONS = {
    **dict.fromkeys(("-f", "-F", "-file", "-c"), "list"),
    **dict.fromkeys(("-I", "-incdir", "+incdir+"), "include"),
    **dict.fromkeys(("-D", "-define", "+define+"), "define"),
    **dict.fromkeys(("-y", "+libdir+"), "library"),
    **dict.fromkeys(("-top", "--top", "--top-module", "-top-module", "-s"), "top"),
    **dict.fromkeys(("-timescale", "--timescale", "-work"), "ignored"),
    "+libext+": "suffix",
    "-v": "source",
}
_JOINED = re.compile(r"(-[ID]|\+\w+\+)(.+)")
# The bench chooses the language, the timescale and the warnings, so these change nothing.
_IGNORED = re.compile(
    r"--?(sv|sverilog|g20\d\d|full64|64bit|quiet|q|nc|mfcu|assert|relative-includes|W.+)"
    r"|--?timescale=.+|\+(v2k|notimingchecks?|nospecify|librescan)"
    r"|\+(timescale\+|systemverilogext\+|lint=|warn=).+"
)


@dataclass
class FileList:
    sources: list[Path] = field(default_factory=list)  # In compile order, each once.
    includes: list[Path] = field(default_factory=list)
    defines: list[str] = field(default_factory=list)  # NAME or NAME=VALUE.
    libraries: list[Path] = field(default_factory=list)  # Folders with a file for each module.
    suffixes: list[str] = field(default_factory=list)  # Of the libraries' files.
    top: str = ""


def read_file_list(path: Path) -> FileList:
    """A relative path counts from its list, else from the lists around it, else from here."""
    found = FileList()
    if not path.is_file():
        cause = "is a folder, not a file list" if path.is_dir() else "there is no such file"
        raise InputError(cause, str(path))
    if path.suffix in HDL_SUFFIXES:
        found.sources.append(path.resolve())
    else:
        _read(found, [path])
    if not found.sources:
        raise InputError("it names no source file", str(path))
    return found


def _read(found: FileList, lists: list[Path]) -> None:
    """`lists` is this list, and then those that led to it."""
    for kind, value, line in _entries(lists[0]):
        try:
            _add(found, kind, value, lists)
        except InputError as error:
            if error.source is not None:
                raise
            raise InputError(error.cause, str(lists[0]), line) from None


def _add(found: FileList, kind: str, value: str, lists: list[Path]) -> None:
    if kind == "define":
        if not _DEFINE.fullmatch(value):
            raise InputError(f"{value!r} is not NAME or NAME=VALUE")
        found.defines.append(value)
    elif kind == "top":
        found.top = value
    elif kind == "suffix":
        found.suffixes.append(value)
    elif kind in ("include", "library"):
        folders = found.includes if kind == "include" else found.libraries
        folders += _locate(value, lists, folder=True)
    elif kind != "ignored":
        for path in _locate(value, lists, folder=False):
            if kind == "list" or path.suffix.lower() in (".f", ".flist", ".vc"):
                if path in [outer.resolve() for outer in lists]:
                    raise InputError(f"{value} includes itself")
                _read(found, [path, *lists])
            elif path.suffix.lower() in (".vhd", ".vhdl", ".c", ".cc", ".cpp"):
                raise InputError(f"{value} is not Verilog or SystemVerilog")
            elif path not in found.sources:
                found.sources.append(path)


def _locate(name: str, lists: list[Path], folder: bool) -> list[Path]:
    bases = [*(path.resolve().parent for path in lists), Path.cwd()]
    for spelling in (name, name.replace("\\", "/")):
        for base in bases:
            path = base / os.path.expanduser(spelling)  # noqa: PTH111  It never raises.
            matches = sorted(path.parent.glob(path.name)) if "*" in path.name else [path]
            if usable := [m.resolve() for m in matches if (m.is_dir() if folder else m.is_file())]:
                return usable
    places = " or ".join(dict.fromkeys(map(str, bases)))
    where = "" if Path(name).is_absolute() else f" in {places}"
    raise InputError(f"there is no {'folder' if folder else 'file'} {name}{where}")


def _entries(path: Path) -> Iterator[tuple[str, str, int]]:
    """Each as its kind, its value and its line."""
    words = _words(path)
    for word, line in words:
        joined = _JOINED.fullmatch(word)
        if word in _OPTIONS:
            value, _ = next(words, ("", line))
            if not value:
                raise InputError(f"{word} needs a value", str(path), line)
            yield _OPTIONS[word], value, line
        elif joined and joined[1] in _OPTIONS:
            values = joined[2].split("+") if word[0] == "+" else [joined[2]]
            yield from ((_OPTIONS[joined[1]], value, line) for value in values if value)
        elif word[0] not in "+-":
            yield "source", word, line
        elif not _IGNORED.fullmatch(word):
            cause = f"the option {word} is not supported; a list may have sources, +incdir+, "
            raise InputError(cause + "+define+, -f, -F, -v, -y and --top", str(path), line)


def _words(path: Path) -> Iterator[tuple[str, int]]:
    with open_text(path, Notes()) as lines:
        text = "".join(lines)
    at, line = 0, 1
    while at < len(text):
        token = _TOKEN.match(text, at)
        if token is None:
            raise InputError("a quotation mark is not closed", str(path), line)
        if token["word"] and (word := _expand(_unquote(token["word"]), path, line)):
            yield word, line
        at, line = token.end(), line + token[0].count("\n")


def _unquote(word: str) -> str:
    """The quotes of a define's value are part of it."""
    if word[0] == word[-1] == "'" and len(word) > 1:
        return word[1:-1]
    if '="' in word or '=\\"' in word:
        return word.replace('\\"', '"')
    return word.replace('"', "").replace("\\ ", " ")


def _expand(word: str, path: Path, line: int) -> str:
    def value(variable: re.Match[str]) -> str:
        name = variable[1] or variable[2] or variable[3]
        known = {RTL_VARIABLE: str(RTL_DIR), **os.environ}
        if name not in known:
            raise InputError(f"the environment variable {name} is not set", str(path), line)
        return known[name]

    return _VARIABLE.sub(value, word)
