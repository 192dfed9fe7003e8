"""Fetches files whole or not at all, and says how to get them by hand if that fails."""

import re
import time
from collections.abc import Callable, Iterable
from http import HTTPStatus
from pathlib import Path

import requests

from terrainwind._files import replacing
from terrainwind._progress import Advance, Progress
from terrainwind._version import __version__
from terrainwind.errors import RunError
from terrainwind.public_data.services import Remote

TIMEOUT = 10.0, 90.0
"""Seconds to connect, and to wait for more. NASA POWER may take a minute to answer."""
PAUSES = 1.0, 4.0, 15.0
"""Seconds before each further try."""
MAX_PAUSE = 60.0
MAX_BYTES = 1_000_000_000
_PASSING = HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS

Test = Callable[[Path], bool]
"""Tells whether a file is whole, and of the right kind."""


class _FailedError(Exception):
    def __init__(self, cause: str, pause: float | None = 0.0) -> None:
        """`pause` is the least wait before another try, or None if that is of no use."""
        super().__init__(cause)
        self.pause = pause


class Downloads:
    """A folder of fetched files. What is there already, also by hand, is not fetched again."""

    def __init__(self, folder: Path, wanted: Iterable[Remote], progress: Progress) -> None:
        self._folder, self._wanted, self._progress = folder, list(wanted), progress
        self._absent: set[Remote] = set()

    def tile(self, remote: Remote, is_whole: Test) -> Path | None:
        """None if the service has no such tile, or an empty file says so."""
        path = self._folder / remote.name
        if not (path.is_file() and not path.stat().st_size):
            self._fetch(remote, is_whole, may_lack=True)
        return path if path.exists() and path.stat().st_size else None

    def file(self, remote: Remote, is_whole: Test) -> Path:
        self._fetch(remote, is_whole, may_lack=False)
        return self._folder / remote.name

    def _fetch(self, remote: Remote, is_whole: Test, may_lack: bool) -> None:
        path = self._folder / remote.name
        if path.exists():
            if not is_whole(path):
                raise RunError(
                    f"{path} is cut short, or is not the file that its name says. Delete it, and try again."
                )
            return
        with self._progress.task(remote.name) as advance:
            for pause in (*PAUSES, None):
                try:
                    if not _download(remote.url, path, is_whole, may_lack, advance):
                        self._absent.add(remote)
                    return
                except _FailedError as error:
                    if pause is None or error.pause is None:
                        raise RunError(self._by_hand(remote, str(error))) from error
                    self._progress.note(f"{error} Trying again.")
                    time.sleep(min(max(pause, error.pause), MAX_PAUSE))

    def _by_hand(self, failed: Remote, cause: str) -> str:
        lacking = [
            # A mirror's address may hold a password.
            f"  {each.name}  from  {re.sub('//[^/]*@', '//', each.url)}"
            for each in dict.fromkeys([failed, *self._wanted])
            if not (each in self._absent or (self._folder / each.name).exists())
        ]
        advice = f"{failed.name} could not be fetched. {cause} Run the command again to go on, or first save these files in {self._folder} by hand. For a tile that the service lacks, as at sea, save an empty file."
        return "\n".join([advice, *lacking])


def _download(url: str, path: Path, is_whole: Test, may_lack: bool, advance: Advance) -> bool:
    """Return whether the service has the file."""
    agent = {"User-Agent": f"terrainwind/{__version__}"}
    try:
        with requests.get(url, headers=agent, stream=True, timeout=TIMEOUT) as reply:
            if may_lack and reply.status_code == HTTPStatus.NOT_FOUND:
                return False
            if not reply.ok:
                wait = reply.headers.get("Retry-After", "")
                is_passing = reply.status_code >= 500 or reply.status_code in _PASSING
                pause = (float(wait) if wait.isdecimal() else 0.0) if is_passing else None
                raise _FailedError(
                    f"The service answered with the error {reply.status_code}.", pause
                )
            size = reply.headers.get("Content-Length", "")
            with replacing(path) as scratch:
                with scratch.open("wb") as file:
                    for chunk in reply.iter_content(1 << 18):
                        if file.write(chunk) and file.tell() > MAX_BYTES:
                            raise _FailedError(
                                f"It is over the limit of {MAX_BYTES / 1e9:g} GB.", None
                            )
                        advance(file.tell() / max(int(size), 1) if size.isdecimal() else 0.5)
                if not is_whole(scratch):
                    raise _FailedError("The reply was cut short, or was not that file.")
    except requests.Timeout as error:
        raise _FailedError("The service did not answer in time.") from error
    except ValueError as error:
        raise _FailedError("Its address is no valid one.", None) from error
    except requests.RequestException as error:
        raise _FailedError("The service could not be reached, or broke off.") from error
    return True
