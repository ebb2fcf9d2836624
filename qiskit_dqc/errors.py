"""The errors that the package raises for bad input."""


class DQCError(ValueError):
    """Input that cannot be used. The message names the cause and the way out."""


class NetworkError(DQCError):
    """A network description that is malformed or describes no usable network."""
