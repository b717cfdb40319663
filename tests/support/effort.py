"""How much work a run does: `make quick` less than `make test`, and `make fuzz` more."""

import os

IS_QUICK = bool(os.environ.get("NOROSHI_QUICK"))
SCALE = float(os.environ.get("NOROSHI_FUZZ_SCALE") or (0.1 if IS_QUICK else 1))
SEED = int(os.environ.get("NOROSHI_FUZZ_SEED", "0"))


def examples(usual):
    """Return how many random examples to try, where `make test` tries the `usual` number."""
    return max(1, round(usual * SCALE))
