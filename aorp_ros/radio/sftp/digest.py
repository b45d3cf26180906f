"""Hashes: of names, and of a file's content as far as it has been read."""

import hashlib
import secrets
from typing import NamedTuple

ID_LENGTH = 24
SAMPLE_BYTES = 512
BLOCK_BYTES = 4096
LINK_BYTES = 16


class Hashed(NamedTuple):
    """The hash of a file's first `offset` bytes. Unlike hashlib's, it can be stored and go on.

    `state` is a chain of SHA-256 over the whole blocks, followed by the bytes after them. So it
    does not depend on the pieces in which the bytes came.
    """

    offset: int = 0
    state: bytes = bytes(LINK_BYTES)

    def plus(self, data: bytes, size: int) -> "Hashed":
        """With the next `data` of a file of `size` bytes."""
        offset = self.offset + len(data)
        link, rest = self.state[:LINK_BYTES], self.state[LINK_BYTES:] + data
        end = len(rest) if offset == size else len(rest) - len(rest) % BLOCK_BYTES
        for start in range(0, end, BLOCK_BYTES):
            link = hashlib.sha256(link + rest[start : start + BLOCK_BYTES]).digest()[:LINK_BYTES]
        return Hashed(offset, link + rest[end:])

    @property
    def digest(self) -> str:
        """That of the whole file, once `offset` has reached its size."""
        return self.state.hex()


NOTHING = Hashed()


def short_hash(data: bytes) -> str:
    """`ID_LENGTH` hexadecimal digits."""
    return hashlib.blake2b(data, digest_size=ID_LENGTH // 2).hexdigest()


def sample_of(ends: bytes) -> str:
    """A hash of a file's first and last bytes, which tells most versions apart at little cost."""
    return short_hash(ends[:SAMPLE_BYTES] + ends[-SAMPLE_BYTES:])


def new_token() -> str:
    """`ID_LENGTH` hexadecimal digits that no other robot will choose."""
    return secrets.token_hex(ID_LENGTH // 2)
