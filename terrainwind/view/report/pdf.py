"""The report as a paged document. Typst gets it as data, so no user's text is read as markup."""

import base64
import json
import re
import shutil
import tempfile
from pathlib import Path
from xml.etree.ElementTree import Element

import matplotlib as mpl
import typst

from terrainwind.view.report.tree import body_of

_INLINE = "a", "code", "span", "strong"
_WITH_TEXT = *_INLINE, "p", "li", "td", "th", "dd", "small"


def write_pdf(page: str, path: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = Path(shutil.copy(Path(__file__).with_name("report.typ"), folder))
        (folder / "report.json").write_text(json.dumps(_node(body_of(page), folder)), "utf-8")
        # matplotlib's fonts are those of the charts, and are on every machine.
        typst.compile(source, path, font_paths=[Path(mpl.get_data_path()) / "fonts" / "ttf"])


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
