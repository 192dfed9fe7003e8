"""The report's page as a tree, from which its PDF and its workbook are made.

So the three always say the same, and any release's stored page can be made into the other two.
"""

import re
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, TreeBuilder

_WITHOUT_END = "img", "meta", "link", "br"


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tree.start(tag, {name: value or "" for name, value in attrs})
        if tag in _WITHOUT_END:
            self.tree.end(tag)

    def handle_endtag(self, tag: str) -> None:
        self.tree.end(tag)

    def handle_data(self, data: str) -> None:
        self.tree.data(data)


def body_of(page: str) -> Element:
    """Return the page's body, without its 3D view. A user's text is escaped, and ends neither."""
    body = page[page.index("<body>") : page.index("</main>")]
    parser = _Parser()
    parser.feed(re.sub(r'<div id="model".*?</div>', "", body, flags=re.DOTALL) + "</main></body>")
    return parser.tree.close()


def text_of(element: Element) -> str:
    """Return an element's words. A `small` one is a line of its own, and so a word apart."""
    return " ".join(_text(element).split())


def _text(element: Element) -> str:
    parts = (" " * (each.tag == "small") + _text(each) + (each.tail or "") for each in element)
    return (element.text or "") + "".join(parts)
