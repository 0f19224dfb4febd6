"""Finds out whether a program has a file open on Windows, where such a file cannot be replaced."""

from __future__ import annotations

import sys
import time
from pathlib import Path

if sys.platform == "win32":
    import ctypes
    from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

    GENERIC_READ = 0x80000000
    SHARE_NOTHING = 0
    OPEN_EXISTING = 3
    INVALID_HANDLE = HANDLE(-1).value
    ERROR_SHARING_VIOLATION = 32

    kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel32.CreateFileW.argtypes = [LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE]
    kernel32.CreateFileW.restype = HANDLE
    kernel32.CloseHandle.argtypes = [HANDLE]

    def is_open(path: Path) -> bool:
        """Asks for the sole use of the file, which fails if anyone else is using it."""
        handle = kernel32.CreateFileW(
            str(path), GENERIC_READ, SHARE_NOTHING, None, OPEN_EXISTING, 0, None
        )
        if handle == INVALID_HANDLE:
            return ctypes.get_last_error() == ERROR_SHARING_VIOLATION
        kernel32.CloseHandle(handle)
        return False

else:

    def is_open(path: Path) -> bool:
        """Other systems replace a file whoever has it open."""
        return False


def is_held_open(path: Path) -> bool:
    """Whether the file stays open for a second. A virus scanner or an indexer soon lets go."""
    for _ in range(10):
        if not is_open(path):
            return False
        time.sleep(0.1)
    return True
