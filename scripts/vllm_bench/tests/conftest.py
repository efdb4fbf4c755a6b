import logging

import pytest

import vllm_bench  # noqa: F401 (sets vLLM's environment before any test imports it)


@pytest.fixture
def log(caplog):
    """The plug-in's lines. vLLM's loggers do not reach pytest's by themselves."""
    logger = logging.getLogger("vllm.unison_kv")
    logger.addHandler(caplog.handler)
    with caplog.at_level(logging.INFO, logger.name):
        yield caplog
    logger.removeHandler(caplog.handler)
