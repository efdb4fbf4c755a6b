"""Prints as JSON what a Python program or a shell script can rely on, in whichever tree runs it."""

import argparse
import inspect
import json
import pkgutil
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import unison_kv
from unison_kv.cli import COMMANDS

# Beside these, every module at the root of unison_kv.
DOCUMENTED = ("unison_kv.readers", "unison_kv_tb.engine", "unison_kv_tb.native")


def names() -> Iterator[tuple[str, object]]:
    yield from ((f"unison_kv.{name}", getattr(unison_kv, name)) for name in unison_kv.__all__)
    roots = pkgutil.iter_modules(unison_kv.__path__, "unison_kv.")
    for home in [*DOCUMENTED, *(m.name for m in roots if not m.ispkg and "__" not in m.name)]:
        module = import_module(home)
        for name, value in vars(module).items():
            exported = name in getattr(module, "__all__", ())
            if exported or (name[0] != "_" and getattr(value, "__module__", None) == home):
                yield f"{home}.{name}", value


def callables() -> Iterator[tuple[str, Any]]:
    for name, value in names():
        if inspect.isfunction(value):
            yield name, value
        elif inspect.isclass(value):
            yield name, value.__new__ if issubclass(value, tuple) else value.__init__
            methods = inspect.getmembers(value, inspect.isfunction)
            yield from ((f"{name}.{key}", method) for key, method in methods if key[0] != "_")


def parameters(function: Any) -> list[dict[str, object]]:
    return [
        {"name": p.name, "kind": p.kind.name, "required": p.default is p.empty}
        for p in inspect.signature(function).parameters.values()
    ]


def flags(command: str) -> list[str]:
    parser = argparse.ArgumentParser()
    import_module(f"unison_kv.cli.{command}").add_arguments(parser)
    return [
        f"{command} {flag} {choice}"
        for action in parser._actions
        for flag in action.option_strings
        for choice in ("", *(action.choices or ()))
    ]


if __name__ == "__main__":
    signatures = {name: parameters(function) for name, function in callables()}
    print(json.dumps({"python": signatures, "flags": [f for c in COMMANDS for f in flags(c)]}))
