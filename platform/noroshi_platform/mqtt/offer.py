"""Which operations the bridge offers: those that `mqtt.operations` names."""

from collections.abc import Iterable, Mapping

from noroshi.runtime.spelling import canonical, cut_short, suggestion
from noroshi_platform.errors import UserError, blaming
from noroshi_platform.operations.base import Operation
from noroshi_platform.operations.table import TABLE

_BY_SPELLING = {canonical(name): operation for name, operation in TABLE.items()}
_LIKENESS = 0.75  # share of letters


def offered_operations(names: Iterable[str]) -> dict[str, Operation]:
    """Return the operations that the config names, by their canonical names. Raises UserError."""
    offered = {}
    with blaming("mqtt", "operations"):
        for name in names:
            operation = _BY_SPELLING.get(canonical(name))
            if operation is None:
                known = [each.name for each in TABLE.values() if each.handler]
                hint = suggestion(name, known, _LIKENESS) or f"; the operations are {', '.join(known)}"
                raise UserError(f"mqtt.operations has the unknown {cut_short(name)!r}{hint}")
            if operation.handler is None:
                raise UserError(f"mqtt.operations has {operation.name}, which only HTTP can serve")
            offered[canonical(name)] = operation
    return offered


def why_not_offered(name: str, offered: Mapping[str, Operation]) -> str:
    """Return the refusal of a request whose topic ends in `name`."""
    operation = _BY_SPELLING.get(canonical(name))
    if operation is not None and operation.handler is None:
        return f"only HTTP can serve {operation.name}; use {operation.route}"
    if operation is not None:
        return (
            f"this station does not offer {operation.name} by MQTT; add it to mqtt.operations in its config"
        )
    if not offered:
        return "this station offers no operation by MQTT; name some in mqtt.operations in its config"
    names = [each.name for each in offered.values()]
    return (
        f"the topic must end in requests/ and one of {', '.join(names)}{suggestion(name, names, _LIKENESS)}"
    )
