"""The name of LMDB's lock for writers, where that is a POSIX semaphore, as on macOS.

The system does not release a semaphore when its holder dies. The name is part of the format of
LMDB's lock file, since every process must arrive at the same one.
"""

import os
import string
import struct

_DIGITS = (
    string.digits + string.ascii_uppercase + string.ascii_lowercase + "!#$%&()*+-;<=>?@^_`{|}~"
)
_FNV_START, _FNV_PRIME = 0xCBF29CE484222325, 0x100000001B3
_MOST_DIGITS = 10


def writers_semaphore(lock_path: str) -> bytes:
    """Returns a prefix and the FNV-1a hash of the file's identity, in base 85 from the low end."""
    status, number = os.stat(lock_path), _FNV_START
    for byte in struct.pack("=QQ", status.st_dev % 2**64, status.st_ino):
        number = (number ^ byte) * _FNV_PRIME % 2**64
    name = "/MDBw"
    for _ in range(_MOST_DIGITS):
        if number:
            number, digit = divmod(number, len(_DIGITS))
            name += _DIGITS[digit]
    return name.encode()
