"""What `noroshi hwsim` is asked to bring up."""

import itertools
import re

import msgspec

from noroshi_platform.errors import UserError

_EVERYONE = 2**64 - 1


class Plan(msgspec.Struct, frozen=True):
    radios: int
    topology: str
    spare: int
    seconds: float | None
    command: str | None
    config: str | None

    def links(self) -> list[tuple[int, int]]:
        numbers = range(1, self.radios + 1)
        if self.topology.lower() == "full":
            return list(itertools.combinations(numbers, 2))
        if self.topology.lower() == "chain":
            return list(itertools.pairwise(numbers))
        links = set()
        for part in self.topology.split(","):
            match = re.fullmatch(r"\s*(\d{1,2})\s*-\s*(\d{1,2})\s*", part)
            low, high = sorted(map(int, match.groups())) if match else (0, 0)
            if not 1 <= low < high <= self.radios:
                raise UserError(
                    f"--topology is full, chain, or links like 1-2,1-3 among radios 1 to {self.radios}"
                )
            links.add((low, high))
        return sorted(links)

    def group_masks(self) -> list[int]:
        """Two radios hear each other if their masks share a bit. Ten radios need 55 of the 64."""
        masks = [1 << index for index in range(self.radios)]
        for bit, link in enumerate(self.links(), self.radios):
            for number in link:
                masks[number - 1] |= 1 << bit
        return masks + [_EVERYONE] * self.spare
