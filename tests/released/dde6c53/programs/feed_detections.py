"""Tells a roadside unit of a pedestrian.  python feed_detections.py [HOST:PORT [SECONDS]]"""

import sys
import time

from noroshi_platform.client import Client, ClientError, Detection

PACE, METRES_A_DEGREE = 1.4, 111_000


def main() -> None:
    unit = Client(sys.argv[1]) if len(sys.argv) > 1 else Client()
    seconds = float(sys.argv[2]) if len(sys.argv) > 2 else 10
    here = unit.status().position
    if here is None:
        sys.exit("The unit has no position fix yet.")

    start, taken = time.monotonic(), 0
    while (elapsed := time.monotonic() - start) < seconds:
        north = 10 + PACE * elapsed
        walker = Detection(lat=here.lat + north / METRES_A_DEGREE, lon=here.lon, track=1, kind="pedestrian")
        taken += unit.detect([walker], sensor="camera").accepted
        time.sleep(0.1)
    print(f"The unit took {taken} sightings")


try:
    main()
except (ClientError, ValueError) as error:
    sys.exit(str(error))
