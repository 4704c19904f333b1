"""What no real recording exceeds. Past one of these a file is refused before it can fill memory."""

SLOWEST_RATE_HZ = 5
FASTEST_RATE_HZ = 20_000

LONGEST_LINE_BYTES = 64 * 2**10
# Fourteen weeks at 100 Hz are 5 GB as .gt3x, and 36 GB as CSV with a date on every row.
LARGEST_UNPACKED_BYTES = 64 * 2**30
LARGEST_PACKING_RATIO = 500
# The longest stretch of a file that may hold nothing readable: blank lines, padding or damage.
LONGEST_BARREN_BYTES = 32 * 2**20
# In any unit, raw counts included.
LARGEST_VALUE = 2.0**32
