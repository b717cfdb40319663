"""Flattens real JSON answers to their fields and types, in the notation of `routes`, and compares them."""

from released.routes import type_of

# Maps whose keys depend on what has happened, and the ASN.1 value, which the decoded recording holds.
_OPAQUE = ("drops", "unsent", "messages", "verdicts", "doubts", "reports", "content")


class Shapes(dict):
    """The types of each field that has been seen, under the name of the answer that had it."""

    def add(self, name, value):
        """Note a value's fields, and return it."""
        self._walk(self.setdefault(name, {}), value, "")
        return value

    def _walk(self, fields, value, path):
        kind = type_of(value).replace("integer", "number")
        fields[path] = " ".join(sorted({kind, *fields.get(path, "").split()}))
        if isinstance(value, list):
            for item in value:
                self._walk(fields, item, f"{path}[]")
        elif isinstance(value, dict) and path.rpartition(".")[2] not in _OPAQUE:
            tag = f"<{value['type']}>" if path.endswith("message") else ""
            for key, item in value.items():
                self._walk(fields, item, f"{path}{tag}.{key}".lstrip("."))


def shape_faults(old, new):
    """Yield each answer or field that is missing, has another type, or has lost its value."""
    for name, fields in old.items():
        if name not in new:
            yield f"{name} is missing"
            continue
        for path, text in fields.items():
            if path not in new[name]:
                yield f"{name}: {path} is missing"
            elif text != "null" and set(text.split()) - {"null"} != set(new[name][path].split()) - {"null"}:
                yield f"{name}: {path} was `{text}` and is `{new[name][path]}`"
