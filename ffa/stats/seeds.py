"""Seeds that follow a site's identity, so that blocks and workers do not matter."""

from collections.abc import Iterable
from hashlib import sha256

import numpy as np


def site_seeds(seed: int, sites: Iterable[object]) -> np.ndarray:
    """A seed for each site, from the study's seed and the site's name."""
    hashes = b"".join(sha256(f"{seed} {site}".encode()).digest()[:8] for site in sites)
    return np.frombuffer(hashes, "<u8").copy()
