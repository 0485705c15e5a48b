"""Why a request was not carried out, in words for the person who made it."""


class Refused(Exception):
    """It is understood, but the rules or the present state do not allow it."""


class Forbidden(Exception):
    """Someone else may do it, but not this account."""


class Missing(Exception):
    """It names a cell, alarm or account that is not there."""


class Unavailable(Exception):
    """The disk or the bus has failed; the same request may work later."""
