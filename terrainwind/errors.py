"""The two ways in which terrainwind refuses to give a result."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class RunError(RuntimeError):
    """Valid input that did not lead to a trustworthy result, such as an unconverged flow."""


class SettingError(InputError):
    """Bad input that a stage has found. The case adds its file and the key's line."""

    def __init__(self, section: str, key: str | None, complaint: str) -> None:
        super().__init__(section, key, complaint)
        self.section, self.key, self.complaint = section, key, complaint

    def __str__(self) -> str:
        return f"[{self.section}]{f' {self.key}' if self.key else ''}: {self.complaint}"
