"""What stops a command."""


class StartupError(Exception):
    """A command cannot go on. The message is for whoever ran it."""
