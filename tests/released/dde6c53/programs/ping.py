"""The roadside unit calls everyone within 400 m once a second, and each vehicle counts the calls."""

from noroshi import Area, Delivered, SendRequest, Service


class Ping(Service):
    ports = (5000,)

    def start(self) -> None:
        self.sent = self.heard = 0
        if self.role == "rsu":
            self.every(1.0, self.call)

    def call(self) -> None:
        if self.fix is not None:
            area = Area.circle(self.fix.position, 400)
            self.send(SendRequest(port=5000, payload=b"ping", transport="gbc", area=area))
            self.sent += 1

    def on_delivered(self, event: Delivered) -> None:
        self.heard += 1

    def report(self) -> dict[str, float]:
        return {"sent": self.sent, "heard": self.heard}
