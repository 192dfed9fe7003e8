"""Hands the flow and the layout to other tools. See docs/exports.md."""
