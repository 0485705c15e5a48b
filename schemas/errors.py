"""The one error that every package may show to a person."""


class InputError(Exception):
    """A file, option or setting is wrong. The message names the place, the cause and the way out."""
