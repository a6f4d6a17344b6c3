"""Zarr reads a lost chunk as its fill value. Where ffa wrote every chunk, that is an error."""

import re
from typing import Any

import google_crc32c
from zarr.storage import WrapperStore

from ffa.io.errors import InputError

_CHUNK = re.compile(r"/c(/\d+)*$")


class StrictStore(WrapperStore[Any]):
    """A store that must have each chunk that is asked for."""

    mend = "Restore it from a backup."

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        """See zarr's `Store`."""
        content = await self._store.get(key, prototype, byte_range)
        if _CHUNK.search(key) and (content is None or not self._is_sound(content)):
            folder = getattr(self._store, "root", None) or self._store.fs.unstrip_protocol(
                self._store.path
            )
            state = "missing" if content is None else "damaged"
            raise InputError(f"{folder}/{key}: this chunk is {state}.\n{self.mend}")
        return content

    def _is_sound(self, content: Any) -> bool:
        return True


class CubeStore(StrictStore):
    """A cube's chunks end in a checksum. zarr tests it too, but does not say which chunk failed."""

    mend = "Remove it if it is there, and run the study again: the cube is written anew."

    def _is_sound(self, content: Any) -> bool:
        stored = content.to_bytes()
        return bool(stored[-4:] == google_crc32c.value(stored[:-4]).to_bytes(4, "little"))
