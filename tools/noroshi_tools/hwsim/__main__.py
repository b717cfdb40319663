"""What the guest runs: a plan, with its output in the folder that it shares with the host."""

import sys
from pathlib import Path

import msgspec

from noroshi_platform.errors import UserError
from noroshi_tools.hwsim.plan import Plan
from noroshi_tools.hwsim.stations import run_here

out = Path(sys.argv[1])
try:
    sys.exit(run_here(msgspec.json.decode(sys.argv[2], type=Plan), out))
except UserError as error:
    print(f"noroshi: {error}", file=sys.stderr)
    sys.exit(error.exit_status)
