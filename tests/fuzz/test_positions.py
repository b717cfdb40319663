"""NMEA logs and gpsd's stream, into a car that then sends what it was told."""

import math

from hypothesis import strategies as st

from fuzz.harness import fuzz
from fuzz.mutations import damaged_json, damaged_text, inputs
from fuzz.scene import Scene
from noroshi_platform.inputs.position.gpsd import Gpsd
from noroshi_platform.inputs.position.nmea_log import read_nmea

# Without checksums, which are optional and would stop nearly all damage.
EPOCHS = [
    b"$GPRMC,235959.50,A,3542.3100,N,13942.4860,E,19.4,0.0,311223,,\n"
    b"$GPGGA,235959.50,3542.3100,N,13942.4860,E,1,09,1.0,20.5,M,14.5,M,,\n"
    b"$GPGST,235959.50,1.2,2.0,1.5,30.0,1.0,1.0,3.0\n",
    b"$GNGNS,000000.00,3542.3130,N,13942.4860,E,AN,09,1.0,20.5,14.5,,\n$GPVTG,1.0,T,,M,19.4,N,36.0,K\n",
    b"$GPGLL,3542.3160,N,13942.4860,E,000000.50,A\r\n$GPVTG,054.7,T,034.4,M,005.5,N,010.2,K*48\r\n",
]


@fuzz(25, epochs=inputs(damaged_text(rb"(?<=,)[^,\r\n]*", EPOCHS)))
def test_nmea_logs(tmp_path, epochs):
    (path := tmp_path / "drive.nmea").write_bytes(b"".join(epochs))
    scene, last = Scene(signs=True), -math.inf
    for elapsed, fix in read_nmea(path):
        assert last < elapsed < math.inf and (fix is None or fix.position.valid)
        last = elapsed
        scene.car.set_fix(fix)
        scene.run(0.11)
    scene.settle(0.1)


def _tpv(second):
    place = {"lat": 35.7051 + second / 10_000, "lon": 139.7081, "altHAE": 40.5, "speed": 10.0, "track": 0.5}
    errors = dict.fromkeys(("epx", "epy", "eph", "epv", "eps", "epd"), 2.5)
    return {"class": "TPV", "device": "a", "mode": 3, "time": f"2024-01-01T00:00:0{second}Z"} | place | errors


@fuzz(25, lines=inputs(damaged_json(*map(_tpv, range(3)))), signs=st.booleans())
def test_gpsd_reports(lines, signs):
    scene, source = Scene(signs=signs), Gpsd("127.0.0.1")
    for line in lines:
        source._take(line, scene.car.set_fix)
        scene.run(0.11)
    scene.settle(0.1)
