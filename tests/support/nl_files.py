"""One small model as an `.nl` file, in text and in binary."""

import struct

# Maximise 3 y + d - x/10, where d = 2 x - x^2 is a defined variable, x is in [-4, 4.5] and y is a
# whole number from 0. Subject to 1 <= d + y <= 3.5, a row with no bounds, and x + y <= 9.
HEADER = """{letter}3 1 1 0\t# problem small
 2 3 1 1 0\t# vars, constraints, objectives, ranges, eqns
 1 1
 0 0
 1 1 1
 0 0 {arithmetic} 1
 0 1 0 0 0\t# discrete variables
 5 2
 0 0
 1 0 0 0 0
"""
RECORDS = [
    *[("S", 0, 1, b"priority"), (None, 1, 5)],
    *[("V", 2, 1, 0), (None, 0, 2.0), ("o", 16), ("o", 5), ("v", 0), ("n", 2.0)],
    *[("C", 0), ("v", 2), ("C", 1), ("n", 0.0), ("C", 2), ("n", 0.0)],
    *[("O", 0, 1), ("o", 54), (None, 3), ("v", 2), ("n", 1.5), ("n", -1.5)],
    *[("d", 1), (None, 0, 0.5), ("x", 1), (None, 0, 0.25)],
    *[("r",), ("0", 1.0, 3.5), ("3",), ("1", 9.0)],
    *[("b",), ("0", -4.0, 4.5), ("2", 0.0), ("k", 1), (None, 3)],
    *[("J", 0, 2), (None, 0, 0.0), (None, 1, 1.0), ("J", 1, 1), (None, 0, 1.0)],
    *[("J", 2, 2), (None, 0, 1.0), (None, 1, 1.0), ("G", 0, 2), (None, 0, -0.1), (None, 1, 3.0)],
]
TEXT = HEADER.format(letter="g", arithmetic=0) + "".join(
    (key or "")
    + " " * (key or "").isdigit()
    + " ".join(field.decode() if isinstance(field, bytes) else str(field) for field in fields)
    + "\n"
    for key, *fields in RECORDS
)


def binary(order="<"):
    def packed(field):
        if isinstance(field, bytes):
            return packed(len(field)) + field
        return struct.pack(order + ("d" if isinstance(field, float) else "i"), field)

    header = HEADER.format(letter="b", arithmetic=1 if order == "<" else 2).encode()
    return header + b"".join(
        (key or "").encode() + b"".join(map(packed, fields)) for key, *fields in RECORDS
    )
