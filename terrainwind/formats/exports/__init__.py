"""Formats that are only written, for other tools."""
