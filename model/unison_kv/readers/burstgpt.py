"""BurstGPT: CSV with a row for each request. Only conversations have a session id."""

from unison_kv.files.delimited import Layout, Table, from_cell
from unison_kv.files.values import SECONDS, printable
from unison_kv.readers.builder import Builder
from unison_kv.readers.common import NO_MODEL_TIME
from unison_kv.trace import Request

LAYOUT = Layout(
    ("Timestamp", "Session ID", "Elapsed time", "Request tokens", "Response tokens"),
    required=("Timestamp", "Request tokens", "Response tokens"),
    texts=("Session ID",),
)


def read(table: Table, builder: Builder) -> None:
    values, notes = table.values, builder.notes
    if not table.has("Elapsed time"):
        notes.say(NO_MODEL_TIME)
    loners = 0

    def take(timestamp: str, session: str, elapsed: str, prompt: str, output: str) -> None:
        nonlocal loners
        arrival, done = values.time("Timestamp", timestamp, SECONDS), None
        if not values.is_empty(elapsed):
            done = arrival + values.duration("Elapsed time", elapsed, SECONDS)
        tokens = values.count("Request tokens", prompt), values.count("Response tokens", output)
        request = Request(arrival, done, *tokens)
        name = printable(from_cell(session))
        if not request.output:
            notes.count("skipped failed requests (0 response tokens)", table.place)
        elif values.is_empty(name) or name.lower() == "nan":
            builder.whole_session(f"request-{loners}").add(request)
            loners += 1
        else:
            builder.session(name).add(request)

    table.read(take)
    notes.count("requests with no session id, each taken as a session", times=loners)
