"""The report as a paged document. Typst gets it as data, so no user's text is read as markup."""

import base64
import json
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

import matplotlib as mpl
import typst
from matplotlib.ft2font import FT2Font

from terrainwind.formats.reading import listed
from terrainwind.view.report.tree import body_of, text_of

_INLINE = "a", "code", "span", "strong"
_WITH_TEXT = *_INLINE, "p", "li", "td", "th", "dd", "small"


def write_pdf(page: str, path: Path, warn: Callable[[str], None]) -> None:
    # matplotlib's fonts are those of the charts, and are on every machine.
    body, fonts = body_of(page), Path(mpl.get_data_path()) / "fonts" / "ttf"
    known = FT2Font(str(fonts / "DejaVuSans.ttf")).get_charmap()
    if foreign := sorted(each for each in set(text_of(body)) if ord(each) not in known):
        warn(
            f"The report's font lacks {listed(foreign)}. The maps show boxes for them, and so does the PDF unless this machine has a font with them, such as Noto."
        )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = Path(shutil.copy(Path(__file__).with_name("report.typ"), folder))
        (folder / "report.json").write_text(json.dumps(_node(body, folder)), "utf-8")
        typst.compile(source, path, font_paths=[fonts])


def _node(element: Element, folder: Path) -> dict[str, object]:
    """Return an element's tree. Its pictures are written to `folder`."""
    node: dict[str, object] = {key: element.get(key, "") for key in ("id", "class")}
    if element.tag == "img":
        node["file"] = name = f"{id(element)}.png"
        (folder / name).write_bytes(base64.b64decode(element.attrib["src"].partition(",")[2]))
    parts: list[object] = [element.text or ""]
    for child in element:
        parts += [_node(child, folder), child.tail or ""]
    if element.tag != "pre":
        parts = [re.sub(r"[ \n]+", " ", each) if isinstance(each, str) else each for each in parts]
    if element.tag not in _INLINE:
        parts[0] = str(parts[0]).lstrip()
    kept = [each for each in parts if each and (each != " " or element.tag in _WITH_TEXT)]
    return node | {"tag": element.tag, "children": kept}
