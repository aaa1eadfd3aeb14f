"""Failures that the user can mend, as opposed to faults of the program."""


class InputError(Exception):
    """A file or setting cannot be used. The message names the file, the place and the remedy."""
