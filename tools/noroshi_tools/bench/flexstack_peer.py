"""A FlexStack station with its LDM, run by FlexStack's own Python, which has no Noroshi.

It answers each line of JSON on its standard input with one line. Given an interface, it is a whole daemon.
"""

import json
import sys
import time
from datetime import UTC, datetime
from typing import Any

from flexstack.btp.router import Router as BtpRouter
from flexstack.facilities.ca_basic_service.ca_basic_service import CooperativeAwarenessBasicService
from flexstack.facilities.ca_basic_service.cam_transmission_management import VehicleData
from flexstack.facilities.local_dynamic_map.factory import LDMFactory
from flexstack.facilities.local_dynamic_map.ldm_classes import Location
from flexstack.geonet.gn_address import MID, ST, GNAddress, M
from flexstack.geonet.mib import MIB
from flexstack.geonet.router import Router
from flexstack.linklayer.raw_link_layer import RawLinkLayer

_MAC = bytes.fromhex("020000000001")
_ETHERNET_SIZE = 14  # octets


def main(lat: str, lon: str, interface: str | None = None) -> None:
    """Run a station at that position, and time each batch of frames, in hex, that standard input gives."""
    router = Router(MIB(itsGnLocalGnAddr=GNAddress(m=M.GN_UNICAST, st=ST.PASSENGER_CAR, mid=MID(_MAC))))
    btp = BtpRouter(router)
    router.register_indication_callback(btp.btp_data_indication)
    place = Location.initializer(latitude=round(float(lat) * 1e7), longitude=round(float(lon) * 1e7))
    awareness = CooperativeAwarenessBasicService(
        btp, VehicleData(station_id=1, station_type=5), LDMFactory().create_ldm(place)
    )
    cams = 0

    def count(_: Any) -> None:
        nonlocal cams
        cams += 1

    awareness.cam_reception_management.add_application_callback(count)
    btp.freeze_callbacks()
    fix = {
        "time": datetime.now(UTC).isoformat(),
        "lat": float(lat),
        "lon": float(lon),
        "speed": 0,
        "track": 0,
    }
    router.refresh_ego_position_vector(fix)
    if interface:
        router.link_layer = RawLinkLayer(interface, _MAC, router.gn_data_indicate)
        awareness.cam_transmission_management.location_service_callback(fix)
        awareness.start()
    for line in sys.stdin:
        frames = [bytes.fromhex(each) for each in json.loads(line)]
        start = time.process_time()
        for frame in frames:
            router.gn_data_indicate(frame[_ETHERNET_SIZE:])
        spent = time.process_time() - start
        answer = {"cpu": spent, "cams": cams, "stations": len(router.location_table.loc_t)}
        print("answer", json.dumps(answer), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
