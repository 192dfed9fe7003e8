"""A chart as the bytes of a picture."""

import io
import warnings

from matplotlib.figure import Figure


def png(figure: Figure) -> bytes:
    out = io.BytesIO()
    with warnings.catch_warnings():
        # A user's name in a script that the font lacks is a box here, and whole in the tables.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|Matplotlib currently does not support"
        )
        figure.savefig(out, format="png", bbox_inches="tight")
    return out.getvalue()
