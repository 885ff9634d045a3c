"""The error that a user can fix."""


class UserError(ValueError):
    """Wrong input or settings. The command line prints the message alone and exits with status 2."""
