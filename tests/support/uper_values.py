"""Random values of the layouts in `messages/uper.py`."""

from noroshi.messages import uper


def any_value(layout, random):
    """A value of the layout, now and then with what a later standard might add."""
    added = random.random() < 0.1
    match layout:
        case uper.ExtensibleInteger() if added:
            return random.choice((-129, 0, 2**31))
        case uper.Integer():
            return random.choice((layout.low, layout.high, random.randint(layout.low, layout.high)))
        case uper.Boolean():
            return random.random() < 0.5
        case uper.Enumerated():
            return "_ext_2" if added and layout.extensible else random.choice(layout.names)
        case uper.BitString() | uper.ListOf():
            usual = layout.size.usual
            size = min(usual.high, usual.low + random.randrange(3))
            if added and layout.size.extensible and usual.high < 20:
                size = usual.high + 1
            if isinstance(layout, uper.BitString):
                return random.getrandbits(size), size
            return [any_value(layout.item, random) for _ in range(size)]
        case uper.Choice() if added and layout.names.extensible:
            return "_ext_1", b"new"
        case uper.Choice():
            name = random.choice(list(layout.alternatives))
            return name, any_value(layout.alternatives[name], random)
        case uper.Wrapped() if added:
            return {"containerId": 12, "containerData": ("_unk_004", b"new")}
        case uper.Wrapped():
            number, (name, content) = random.choice(list(layout.types.items()))
            return {"containerId": number, "containerData": (name, any_value(content, random))}
    value = {
        name: any_value(field, random)
        for name, field, optional, default in layout.fields
        if not optional or default is not None or random.random() < 0.6
    }
    return value | {"_ext_0": b"a", "_ext_3": b"new"} if added and layout.extended_flag else value


def any_message(layout, random):
    tree = any_value(layout, random)
    version, message_id = (2, 14) if "payload" in tree else (3, 16)
    tree["header"] |= {"protocolVersion": version, "messageId": message_id}
    return tree
