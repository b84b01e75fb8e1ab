"""What ionowatch raises and warns of when the fault lies outside it."""


class InputError(Exception):
    """Input or settings that can't be used. The message gives the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that was used only in part."""


def printable(text: str) -> str:
    """Names and replies come from outside, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
