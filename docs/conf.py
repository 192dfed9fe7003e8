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


def setup(app):
    app.connect("source-read", link_to_changelog_page)
