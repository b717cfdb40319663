import asyncio
import time

from noroshi import Station, StationConfig, station
from noroshi.services.base import Service
from noroshi_platform.daemon.driver import Driver
from noroshi_platform.inputs.position.fixed import FixedPosition
from noroshi_platform.radios.virtual import VirtualRadio
from support.frames import cam


class Faulty(Service):
    message_types = ("cam",)

    def on_message(self, message, event):
        assert message.station_id != 13


def test_a_fault_in_a_service_costs_one_frame_and_is_logged(monkeypatch, caplog, faults):
    monkeypatch.setattr(station, "SERVICES", (*station.SERVICES, Faulty))

    async def scenario():
        ours, theirs = VirtualRadio("test"), VirtualRadio("test")
        core = Station(StationConfig(), now=time.monotonic(), utc=time.time(), seed=1, radios=[ours.name])
        driver = Driver(core, [ours], FixedPosition("35.7,139.7"), None, None)
        await ours.open()
        await theirs.open()
        running = asyncio.create_task(driver.run())
        theirs.send(cam(13))
        theirs.send(cam(14))
        for _ in range(2000):
            if core.counts.frames_received == 2 and theirs.frames_received:
                break
            await asyncio.sleep(0.01)
        running.cancel()
        await ours.close()
        await theirs.close()
        return core.counts

    counts = asyncio.run(scenario())
    assert counts.drops == {"internal_error": 1}
    assert counts.frames_delivered == 1
    assert counts.frames_sent > 0
    assert cam(13).hex() in caplog.text and "AssertionError" in caplog.text
    assert counts.faults == 1
    faults.clear()


def test_a_frame_is_pumped_at_once_though_no_timer_is_pending():
    async def scenario():
        radio = VirtualRadio("test")
        core = Station(StationConfig(), now=time.monotonic(), utc=time.time(), seed=1, radios=[radio.name])
        driver = Driver(core, [radio], FixedPosition("35.7,139.7"), None, None)
        events = []
        driver.listeners.append(events.append)
        radio.on_frame(cam(14), None)
        radio.on_turn_end(0)
        return events

    assert [event.message.station_id for event in asyncio.run(scenario())] == [14]
