"""A request that came through the broker: the body of its HTTP route, and an ID for the reply to bear."""

import contextlib
import logging
from typing import Any, NamedTuple

import msgspec

from noroshi.drops import DropError, Reason
from noroshi_platform.daemon.host import Host
from noroshi_platform.http.hazards import HazardActions
from noroshi_platform.http.replies import MAX_BODY, RefusalError
from noroshi_platform.http.send import send_packet
from noroshi_platform.operations.fields import Fields, parse_json, shown
from noroshi_platform.schema.base import Json

log = logging.getLogger(__name__)

NAMES = ("send", "raise_hazard", "update_hazard", "end_hazard")
MAX_DELAY = 3.0
MAX_ID = 128
_MAX_NAME, _MAX_ERROR = 40, 400


class Request(NamedTuple):
    name: str
    payload: bytes
    deadline: float

    async def carry_out(self, host: Host) -> Json:
        """The reply. No request may stop the station, not even one that finds a fault in it."""
        try:
            return self._reply(result=await self._result(host))
        except ValueError as error:
            return self.refusal(str(error))
        except RefusalError as error:
            return self.refusal(str(error), error.reason)
        except DropError as error:
            return self.refusal(error.detail, error.reason.value)
        except Exception as error:
            log.exception("A fault in Noroshi while answering %s from the broker", self.name)
            host.station.report_fault(error)
            return self.refusal("a fault in Noroshi; see its log", Reason.INTERNAL_ERROR.value)

    def refusal(self, why: str, reason: str | None = None) -> Json:
        return self._reply(error=why[:_MAX_ERROR], reason=reason)

    def _reply(self, **fields: Any) -> Json:
        request_id = None
        if len(self.payload) <= MAX_BODY:
            with contextlib.suppress(ValueError):
                request_id = _request_id(self._body())
        blank = dict.fromkeys(("result", "error", "reason"))
        return {"request": self.name[:_MAX_NAME], "request_id": request_id, **blank, **fields}

    def _body(self) -> Json:
        body = parse_json(self.payload)
        if not isinstance(body, dict):
            raise ValueError(f"the body must be an object, not {shown(body)}")
        return body

    async def _result(self, host: Host) -> object:
        if self.name not in NAMES:
            raise ValueError(f"the topic must end in requests/ and one of {', '.join(NAMES)}")
        if host.now() > self.deadline:
            raise ValueError(f"the request may have been held up for over {MAX_DELAY:g} s; publish it again")
        body = self._body()
        _request_id(body)
        stamp = Fields({"time": body.pop("time", None)}, "", ("time",))
        stamp.age("time", host.station.ego.clock.utc(host.now()), MAX_DELAY, "publisher")
        if self.name == "send":
            return send_packet(host, msgspec.json.encode(body))
        hazards = HazardActions(host)
        if self.name == "raise_hazard":
            return await hazards.raise_new(msgspec.json.encode(body))
        if not isinstance(key := body.pop("id", None), str):
            raise ValueError('id must name the warning, as in "17-1"')
        if self.name == "update_hazard":
            return await hazards.update(key, msgspec.json.encode(body))
        Fields(body, "", ("id", "request_id", "time"))
        return await hazards.end(key)


def _request_id(body: Json) -> int | str | None:
    """Takes it out of the body."""
    given: int | str | None = body.pop("request_id", None)
    if given is not None and (type(given) not in (int, str) or len(str(given)) > MAX_ID):
        raise ValueError(f"request_id must be an integer, or a string of at most {MAX_ID} characters")
    return given
