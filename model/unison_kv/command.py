"""How every command ends: a failure is one message and an exit status, never a traceback."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from unison_kv.errors import InputError, UnisonError

_INTERRUPTED = 130
_BROKEN_PIPE = 141

Arguments = ParamSpec("Arguments")
Main = Callable[Arguments, int]


def command(name: str, resumes: bool = False) -> Callable[[Main[Arguments]], Main[Arguments]]:
    """Decorates a `main`. `resumes` says that a second run goes on from an interrupted one."""

    def fail(cause: object, status: int) -> int:
        print(f"{name}: {cause}", file=sys.stderr)
        return status

    def decorate(main: Main[Arguments]) -> Main[Arguments]:
        @wraps(main)
        def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> int:
            try:
                status = main(*args, **kwargs)
                sys.stdout.flush()
                return status
            except UnisonError as error:
                return fail(error, error.exit_status)
            except KeyboardInterrupt:
                return fail("interrupted" + "; run it again to resume" * resumes, _INTERRUPTED)
            except BrokenPipeError:
                # Python flushes standard output at exit and would complain about the same pipe.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return _BROKEN_PIPE
            except OSError as error:
                cause = InputError(error.strerror or str(error), error.filename)
                return fail(cause, cause.exit_status)

        return guarded

    return decorate
