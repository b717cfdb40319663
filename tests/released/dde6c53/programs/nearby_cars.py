"""Prints the vehicles within 300 m of a station, once.  python nearby_cars.py [HOST:PORT]"""

import sys

from noroshi_platform.client import Client, ClientError

NOT_VEHICLES = ("pedestrian", "animal", "roadside_unit")


def main() -> None:
    station = Client(sys.argv[1]) if len(sys.argv) > 1 else Client()
    here = station.status().position
    if here is None:
        sys.exit("The station has no position fix yet.")
    cars = [each for each in station.objects(near=here, radius=300) if each.station_type not in NOT_VEHICLES]
    print(f"Vehicles within 300 m: {len(cars)}")
    for car in cars:
        speed = "speed unknown" if car.speed is None else f"{car.speed * 3.6:.0f} km/h"
        print(f"{car.station_id}: {car.station_type} at {car.lat:.5f},{car.lon:.5f}, {speed}, {car.trust}")


try:
    main()
except (ClientError, ValueError) as error:
    sys.exit(str(error))
