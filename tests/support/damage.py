"""Seeded damage to bytes: cuts, repeats, stray characters and flipped bits."""

import random

SCRAPS = [
    b"\n",
    b"\r",
    b",",
    b";",
    b'"',
    b":",
    b"-",
    b"\0",
    b"e300",
    b"e99",
    b"9" * 30,
    b"nan",
    b"\xff",
    b"\x1e",
]


def damage(content, seed):
    chance = random.Random(seed)
    damaged = bytearray(content)
    for _ in range(chance.choice([1, 1, 3, 20])):
        size = len(damaged)
        at = chance.choice([chance.randint(0, size), chance.randint(0, 150), size - chance.randint(0, 300)])
        at = min(max(at, 0), size)
        match chance.randrange(8):
            case 0:
                del damaged[at:]
            case 1:
                del damaged[at : at + chance.randint(1, 200)]
            case 2:
                damaged[at:at] = damaged[at : at + chance.randint(1, 2000)]
            case 3 | 4:
                damaged[at:at] = chance.choice(SCRAPS)
            case _:
                damaged[at : at + 1] = [byte ^ 1 << chance.randrange(8) for byte in damaged[at : at + 1]]
    return bytes(damaged)
