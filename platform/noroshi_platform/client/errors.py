"""What a call to a station can raise."""


class ClientError(Exception):
    """The base of the errors of a call to a station."""


class UnreachableError(ClientError):
    """No station answered, or the connection broke. A request may or may not have been carried out."""


class RefusedError(ClientError):
    """The station said no. `status` is HTTP's, and `reason` a drop reason if one applies."""

    def __init__(self, message: str, status: int, reason: str | None = None) -> None:
        super().__init__(message, status, reason)
        self.status = status
        self.reason = reason

    def __str__(self) -> str:
        return str(self.args[0])
