"""What no real recording exceeds. Past one of these a file is refused before it can fill memory."""

MIN_RATE_HZ = 5
MAX_RATE_HZ = 20_000

MAX_LINE_BYTES = 64 * 2**10
# Fourteen weeks at 100 Hz are 5 GB as .gt3x, and 36 GB as CSV with a date on every row.
MAX_UNPACKED_BYTES = 64 * 2**30
MAX_COMPRESSION_RATIO = 500
# The longest stretch of a file that may hold nothing readable: blank lines, padding or damage.
MAX_UNREADABLE_BYTES = 32 * 2**20
# In any unit, raw counts included.
MAX_VALUE = 2.0**32
