"""Whom our detector was designed on. Its scores on them flatter it."""

DESIGNED_ON = {
    "daphnet": "01 02 03 05 06 07 08",
    "tdcsfog": (
        "02bc69 07285e 19ea47 231c3b 251738 2a39f8 301ada 31d269 3b2b7a 48fd62 4bb5d0 4dc2f8 516a67 54ee6e "
        "66341b 6a3e93 79011a 7eb666 8db7dd 9f85da af82b2 b19f77 c85fdf c95ab0 e39bc5 e8919c f2c8aa f686f0"
    ),
    "turning": ("SUB01 SUB02 SUB05 SUB07 SUB10 SUB11 SUB14 SUB16 SUB19 SUB20 SUB23 SUB25 SUB28 SUB29 SUB32 SUB34"),
}
"""The patients whose scores were looked at while fogkit's detector was designed, with spaces between."""
