"""Addresses of the 16-bit words in which bases and nodes keep their identity and settings."""

from enum import IntEnum

BLANK_WORDS = (0x0000, 0xAAAA, 0xFFFF)
# No real base has this serial number. It keeps simulated runs out of real baselines.
SIMULATED_SERIAL = int.from_bytes(b"SIM0")


class Word(IntEnum):
    CHANNEL_MASK = 12
    SWEEP_HUNDREDS = 16
    SERIAL_HIGH = 20
    SERIAL_LOW = 22
    SAMPLING_MODE = 24
    TDMA_ADDRESS = 36
    COLLECTION = 38
    MODEL = 46
    MODEL_OPTION = 48
    RATE = 72
    FORMAT = 76
    RADIO_CHANNEL = 90
    UNLIMITED = 100
    FIRMWARE = 108
    FIRMWARE_MINOR = 110
    OLD_MODEL = 112
    ASPP_VERSION = 124
    ASPP_VERSION_PLUS = 126
    RANGE = 128
    CALIBRATION = 150
    RESET = 250
    SYNC_MODE = 262
    TRANSMISSIONS = 264
    GROUP_SIZE = 266
    LOSSLESS = 272
    LOW_PASS = 448
    HIGH_PASS = 464
    RADIO_MODE = 1024


def calibration_words(channel: int) -> range:
    first = Word.CALIBRATION + 10 * (channel - 1)
    return range(first, first + 10, 2)
