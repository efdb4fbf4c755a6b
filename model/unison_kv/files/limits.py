"""Limits on input, far above real use, so that a damaged file is refused quickly."""

MIB = 2**20

MAX_LINE = 256 * MIB  # Characters in a line, or in a JSON document of many lines.
MAX_JSON_DEPTH = 500  # Always read. Python's own parser gives up somewhere beyond it.
MAX_LAYERS = 4  # Archives and compression, one inside another.
MAX_UNPACKED = 64 * 1024 * MIB  # Bytes from one input file.
MAX_EXPANSION = 500  # Unpacked bytes for each packed one...
FREE_EXPANSION = 512 * MIB  # ...once there are this many.
MAX_LINES_A_BYTE = 10  # Unpacked lines for each packed byte...
FREE_LINES = 2_000_000  # ...once there are this many.
MAX_ZIP_IN_MEMORY = 1024 * MIB  # A zip from a pipe, or inside another archive.
MAX_TITLE_LINES = 200  # Lines above a table's header, blank ones aside.
