"""Bounds on what lifedb accepts. All lie far above real use."""

MAX_AGE = 150
FIRST_YEAR = 1
LAST_YEAR = 9999
MAX_COUNT = 1e15
MAX_NAME_LENGTH = 200
MAX_FILE_BYTES = 4 * 2**30
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_UNPACKED_RATIO = 200  # times the packed size, unless within the next
ALWAYS_UNPACKED_BYTES = 128 * 2**20
MAX_WHOLE_FILE_BYTES = 256 * 2**20  # of a format that must be parsed whole, such as JSON
MAX_SHEET_CELLS = 20_000_000
MAX_ROWS = 200_000_000  # of a format that declares how many it holds
MAX_COLUMNS = 5000
MAX_CELL_LENGTH = 32_767
