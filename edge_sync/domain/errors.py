"""Failures that are shown to the user as a message, never as a traceback."""


class EdgeSyncError(Exception):
    """Something was refused or failed. The command exits with 1."""


class InputError(EdgeSyncError):
    """Bad input. The message names the file, the place and the cause; the command exits with 2."""
