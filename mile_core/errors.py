"""The one exception that the library raises for bad input."""


class MileError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""
