"""Tables as aligned text."""

from collections.abc import Sequence


def table(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], texts: int = 1
) -> str:
    """The first `texts` columns are set to the left."""
    if not rows:
        return ""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if place < texts else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (headings, *rows)
    )
    return "\n".join([title, *lines])


def shown(value: float | None, form: str) -> str:
    return (
        "-" if value is None else format(value, f"z{form}" if form[0] == "." else f"+z{form[1:]}")
    )
