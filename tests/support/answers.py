"""The API's answers from a station in this process, as the plain values that a reader of their JSON gets."""

from noroshi_platform.schema.events import EVENTS
from noroshi_platform.schema.frames import Frame
from noroshi_platform.schema.geojson import Feature
from noroshi_platform.schema.hazards import Hazard
from noroshi_platform.schema.listing import entries
from noroshi_platform.schema.pieces import as_json


def list_json(station, name, now, area=None):
    return as_json(entries(station, name, now, area))


def features_json(station, name, now, area=None):
    return as_json([Feature.of(each) for each in entries(station, name, now, area)])


def hazard_json(entry, now, ego):
    return as_json(Hazard.of(entry, now, ego))


def frame_json(parts, verdict=None):
    return as_json(Frame.of(parts, number=1, utc=None, verdict=verdict, links_service=1))


def event_json(event, time=None):
    """Return None for an event that is not streamed."""
    event_class = EVENTS.class_for(event)
    return event_class and as_json(event_class.of(event, time))
