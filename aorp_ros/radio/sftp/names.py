"""The names that are passed over at a source, and the ones that files get at a destination."""

import fnmatch
import posixpath
import re
import unicodedata
from collections.abc import Iterable

from aorp_ros.radio.sftp.digest import new_token, short_hash

NAME_BYTES = 255
TEMPORARY = re.compile(
    rb"~\$.*|.*(~|\.(part|partial|filepart|tmp|temp|active|crdownload|download|swp))",
    re.IGNORECASE | re.DOTALL,
)
SIDE_FILE = re.compile(rb"(.+)-(wal|shm|journal)", re.DOTALL)
"""SQLite keeps these beside a database while it is open."""
SET_ASIDE = re.compile(rb"\.aorp-[0-9a-f]{8}-([^.].*)", re.DOTALL)
# What FAT, exFAT and Windows refuse in a name, or drop from it.
UNPORTABLE = re.compile(r'[\x00-\x1f"*:<>?\\|\udc80-\udcff]|[. ]$|^(?i:con|prn|aux|nul)(?=\.|$)')


def matches(path: bytes, patterns: Iterable[str]) -> bool:
    """Whether the name, or the whole `path`, fits one of these shell patterns."""
    names = path, posixpath.basename(path)
    tidied = (pattern.removeprefix("./").strip("/").encode() for pattern in patterns)
    return any(fnmatch.fnmatchcase(name, pattern) for pattern in tidied for name in names)


def aside(path: bytes) -> bytes:
    """A new hidden name beside `path`, which no writer will open or replace."""
    folder, name = posixpath.split(path)
    return posixpath.join(folder, _cut(b".aorp-%s-%s" % (new_token()[:8].encode(), name), 0))


def tagged(path: bytes, tag: bytes) -> bytes:
    """As in `photo~3fa85c21.jpg`, with digits that follow from `tag`."""
    folder, name = posixpath.split(path)
    stem, extension = posixpath.splitext(name)
    ending = b"~" + short_hash(tag)[:8].encode() + extension[:32]
    return posixpath.join(folder, _cut(stem, len(ending)) + ending)


def portable(path: bytes) -> bytes:
    """A path that any disk can hold. Different paths stay different."""

    def mend(name: bytes) -> bytes:
        mended = UNPORTABLE.sub("_", name.decode(errors="surrogateescape")).encode()
        return name if mended == name and len(name) <= NAME_BYTES else tagged(mended, name)

    return b"/".join(map(mend, path.split(b"/")))


def folded(path: bytes) -> str:
    """The same for two paths that some disk takes for one."""
    return unicodedata.normalize("NFKC", path.decode(errors="replace")).casefold().rstrip(". ")


def is_rotation(old: bytes, new: bytes) -> bool:
    """Whether `new` is a name that rotating a log at `old` could give, such as `app.log.1`."""
    stem = re.split(rb"[.]", posixpath.basename(old))[0]
    is_related = re.match(re.escape(stem) + rb"($|[-._])", posixpath.basename(new))
    return bool(is_related) and len(new) >= len(old)


def readable(name: bytes) -> str:
    """A remote name on one line: what is not printable UTF-8 is escaped with a backslash."""
    text = name.replace(b"\\", b"\\\\").decode(errors="backslashreplace")
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _cut(name: bytes, spare: int) -> bytes:
    if len(name) + spare <= NAME_BYTES:
        return name
    return name[: NAME_BYTES - spare].decode(errors="ignore").encode()
