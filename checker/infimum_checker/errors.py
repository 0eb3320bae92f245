"""The two ways in which a check fails."""


class UnreadableError(Exception):
    """A file is damaged, too large, or not in its format."""


class RejectedError(Exception):
    """The certificate can be read, but does not prove its claim about this problem."""
