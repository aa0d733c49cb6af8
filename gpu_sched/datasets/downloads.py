"""Fetching the OR-Library sets (Crauwels, Potts and Van Wassenhove; kept by J. E. Beasley)."""

import hashlib
import http.client
import os
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from platformdirs import user_cache_path

from gpu_sched.support.files import write_whole

ORLIB_URL = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files/"
CHECKSUMS = {
    "wt40.txt": "83b3cec4522b1110f4c8dcf75073ec99434ade1f17305a0c8160110bc0ccb765",
    "wt50.txt": "dc45f34e56e4098cde554068b100a294418fea03cef85a48668c05a15bf5285c",
    "wt100.txt": "b45c15e50e1dd02f3f3507ee1c3ac1092dc37517229ab3d0539a6bf6f607ef80",
    "wtopt40.txt": "a3827fa66b4a45a2665fb93f7f7cb1443dacfb4241852e4b66be229f18d2c5d1",
    "wtopt50.txt": "0025206d5aa094bdef929deb4a9a40d4a8c5c1d224169a09214f63d5222eeebc",
    "wtbest100b.txt": "f06635ec46849522efe4f0f4f333e0bcf07d81fb40eb65875ac9a272010d983a",
}
"""SHA-256 of each file's numbers with single spaces between, so that line ends do not matter."""
_MOST_BYTES = 4 << 20
_TIMEOUT_SECONDS = 20


def orlib_folder() -> Path:
    return Path(os.environ.get("GPU_SCHED_CACHE") or user_cache_path("gpu-sched")) / "orlib"


def checksum(content: bytes) -> str:
    return hashlib.sha256(b" ".join(content.split())).hexdigest()


def missing_files(folder: Path) -> list[str]:
    return [
        name
        for name, expected in CHECKSUMS.items()
        if not (folder / name).is_file() or checksum((folder / name).read_bytes()) != expected
    ]


def fetch_orlib(folder: Path, url: str = ORLIB_URL) -> Iterator[str]:
    """Download what is missing or wrong, yielding each name when it is in place."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in missing_files(folder):
        try:
            with urllib.request.urlopen(
                f"{url.rstrip('/')}/{name}", timeout=_TIMEOUT_SECONDS
            ) as reply:
                content = reply.read(_MOST_BYTES)
            if checksum(content) != CHECKSUMS[name]:
                raise OSError("its checksum is wrong")
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise OSError(
                f"cannot download {name}: {getattr(error, 'reason', error)}. To do it by hand, "
                "save "
                f"{', '.join(missing_files(folder))} from {url} in {folder}"
            ) from None
        write_whole(folder / name, content)
        yield name
