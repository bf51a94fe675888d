"""The error for features that the compatibility layers do not support."""


class NotOfferedError(NotImplementedError):
    """A feature of a peer that its layer lacks. The message says what to use instead."""


def not_offered(feature: str, advice: str) -> NotOfferedError:
    return NotOfferedError(f"devs.compat does not offer {feature}: {advice}")
