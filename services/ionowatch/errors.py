"""The errors and warnings for faults that lie outside ionowatch."""


class InputError(Exception):
    """Input or settings that can't be used. The message gives the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that was used only in part."""


class ApiError(Exception):
    """A call of the API that was refused or failed. `code` names a gRPC status, like INVALID_ARGUMENT."""

    def __init__(self, code: str, message: str, retry_after_s: float = 0.0) -> None:
        super().__init__(code, message, retry_after_s)
        self.code, self.message, self.retry_after_s = code, message, retry_after_s

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


def printable(text: str) -> str:
    """Replace control codes with ?, so that names and replies from outside can't steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
