"""A model of a server, as a host of the scheduler: what `replay --serve` runs (docs/serving.md).

It predicts a server. The plug-in that runs inside a real one is `unison_kv.serving`.
"""

from unison_kv.serve.answers import Answer, summarize
from unison_kv.serve.options import Costs, ServeOptions
from unison_kv.serve.server import Server
from unison_kv.serve.setup import make_server, slots_needed

__all__ = ["Answer", "Costs", "ServeOptions", "Server", "make_server", "slots_needed", "summarize"]
