"""The two ways in which terrainwind refuses to give a result."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class RunError(RuntimeError):
    """Valid input that did not lead to a trustworthy result, such as an unconverged flow."""
