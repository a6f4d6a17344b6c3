"""A figure that needs no pyplot, and so no window and no global state."""

import io

from matplotlib.figure import Figure


class Picture(Figure):
    """Notebooks show it without being set up for matplotlib."""

    def png(self) -> bytes:
        """Sharp at the page's width."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()
