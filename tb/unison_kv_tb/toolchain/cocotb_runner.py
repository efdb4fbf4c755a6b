"""Builds and simulates through cocotb's own runner, for the simulators that we do not start.

It is a process of its own, so that a time limit can end it. Its one argument is a job in JSON.
"""

import json
import os
import sys

from cocotb_tools.runner import Verilog, get_runner

_TIMESCALE = ("1ns", "1ps")


def main() -> None:
    job = json.loads(sys.argv[1])
    runner, top = get_runner(job["simulator"]), job["top"]
    # Under pytest the runner would rename the results.
    os.environ.pop("PYTEST_CURRENT_TEST", None)
    runner.build(
        sources=[Verilog(path) for path in job["sources"]],
        includes=job["includes"],
        defines=job["defines"],
        parameters=job["parameters"],
        build_args=job["flags"],
        hdl_toplevel=top,
        timescale=_TIMESCALE,
    )
    runner.test(
        os.environ["COCOTB_TEST_MODULES"],
        top,
        hdl_toplevel_lang="verilog",
        test_dir=".",
        results_xml=os.environ["COCOTB_RESULTS_FILE"],
        waves=job["waves"],
    )


if __name__ == "__main__":
    main()
