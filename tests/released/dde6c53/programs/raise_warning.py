"""Warns of an accident for a while, then cancels it.  python raise_warning.py [HOST:PORT [SECONDS]]"""

import sys
import time

from noroshi_platform.client import Client, ClientError


def main() -> None:
    station = Client(sys.argv[1]) if len(sys.argv) > 1 else Client()
    seconds = float(sys.argv[2]) if len(sys.argv) > 2 else 10

    warning = station.raise_hazard("accident", distance=500, direction="all_round")
    print(f"Raised {warning.id} at {warning.lat},{warning.lon}")
    try:
        time.sleep(seconds)
    finally:
        station.end_hazard(warning.id)
        print(f"Cancelled {warning.id}")


try:
    main()
except (ClientError, ValueError) as error:
    sys.exit(str(error))
