"""The fixed numbers of the .gt3x format, from ActiGraph's published description of it."""

import numpy as np

# A record of log.bin is this header, `size` bytes of payload, and a byte that makes the XOR of all 0xFF.
HEADER = np.dtype([("start", "u1"), ("type", "u1"), ("stamp_s", "<u4"), ("size", "<u2")])
HEADER_BYTES = HEADER.itemsize
RECORD_START = 0x1E

ACTIVITY = 0  # a second of 12-bit samples: y, x, z
ACTIVITY2 = 26  # a second of 16-bit samples: x, y, z
ACTIVITY3 = 27  # a second of 12-bit samples: x, y, z
SAMPLE_TYPES = (ACTIVITY, ACTIVITY2, ACTIVITY3)
METADATA = 6
PARAMETERS = 21

TICKS_PER_S = 10**7
TICKS_AT_1970 = 621_355_968_000_000_000
