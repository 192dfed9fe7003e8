"""Builds the manual as a site: `sphinx-build -W docs build/site`."""

from importlib.metadata import version as installed_version

project = "terrainwind"
release = installed_version(project)

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
autodoc_default_options = {"member-order": "bysource"}
autodoc_typehints = "none"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

html_theme = "furo"
html_show_copyright = False


def link_to_changelog_page(app, docname, source):
    """Pages link to the repository's CHANGELOG.md, which the site shows as changelog.md."""
    source[0] = source[0].replace("](../CHANGELOG.md", "](changelog.md")


def keep_colons(app, what, name, obj, options, lines):
    """napoleon takes what stands before a colon in an attribute's first line for its type."""
    if what in ("attribute", "property") and lines and lines[0]:
        lines[0] = f":{lines[0]}"


def setup(app):
    app.connect("source-read", link_to_changelog_page)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
