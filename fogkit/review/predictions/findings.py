"""What one check of a table found."""

from dataclasses import dataclass


@dataclass
class Finding:
    """Plain text, which may hold a user's names. A fault that makes every number meaningless is an error instead."""

    check: str
    text: str
    warns: bool = False

    def __post_init__(self) -> None:
        self.text = " ".join(self.text.split())
