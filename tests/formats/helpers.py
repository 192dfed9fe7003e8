"""Small files, saved in the ways that users save them."""

from terrainwind.terrain.raster import Bounds

EVERYWHERE = Bounds(-1e9, -1e9, 1e9, 1e9)
SAVED_AS = [("utf-8", ".", "\n"), ("utf-8-sig", ",", "\r\n"), ("utf-16", ".", "\r")]


def save(path, text, encoding="utf-8", decimal=".", line_end="\n"):
    path.write_bytes(text.replace(".", decimal).replace("\n", line_end).encode(encoding))
    return path
