"""Zarr reads a lost chunk as its fill value. Where ffa wrote every chunk, that is an error."""

import re
from typing import Any

from zarr.storage import WrapperStore

from ffa.io.errors import InputError

_CHUNK = re.compile(r"/c(/\d+)*$")


class StrictStore(WrapperStore[Any]):
    """A store that must have each chunk that is asked for."""

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        """See zarr's `Store`."""
        content = await self._store.get(key, prototype, byte_range)
        if content is None and _CHUNK.search(key):
            folder = getattr(self._store, "root", None) or self._store.path
            raise InputError(
                f"{folder}/{key}: this chunk is missing.\nRestore it from a backup. A study's "
                "latest cube is also written anew when the study is run again."
            )
        return content
