"""The two ways in which a command ends without a traceback."""


class InputError(Exception):
    """Bad input: exit status 2. The message names the file, the place and the mend."""


class Refused(Exception):
    """The input was sound and the answer is no: exit status 1."""
