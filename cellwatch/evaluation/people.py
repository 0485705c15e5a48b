"""Which of the real people are sealed: scored, but never looked at while a method is being made."""

import re
from pathlib import Path

HALVES = {True: "sealed", False: "open"}


def is_sealed(file: Path) -> bool:
    """By the number in a name such as `p027_sitting.csv`. Some sets hold only odd numbers."""
    number = re.match(r"p(\d+)", file.name)
    return number is not None and int(number[1]) % 4 >= 2


def count_people(files: list[Path]) -> int:
    return len({file.name.partition("_")[0] for file in files})
