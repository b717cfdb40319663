"""Who hears whom, as --topology gives it."""

import itertools
import re

from noroshi_platform.errors import UserError


def parse_topology(text: str, radios: int) -> list[tuple[int, int]]:
    """Return each pair of radios that hear each other, once, with radios counted from 1."""
    numbers = range(1, radios + 1)
    if text.lower() == "full":
        return list(itertools.combinations(numbers, 2))
    if text.lower() == "chain":
        return list(itertools.pairwise(numbers))
    pairs = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,2})\s*-\s*(\d{1,2})\s*", part)
        low, high = sorted(map(int, match.groups())) if match else (0, 0)
        if not 1 <= low < high <= radios:
            raise UserError(f"--topology is full, chain, or links like 1-2,1-3 among radios 1 to {radios}")
        pairs.add((low, high))
    return sorted(pairs)
