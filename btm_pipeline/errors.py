"""The failures that users are shown as a message, without a traceback."""


class BtmError(Exception):
    """A failure whose message says what happened and what to do. The command line exits 1."""


class InputError(BtmError, ValueError):
    """A file, option or request that cannot be used. The command line exits 2."""
