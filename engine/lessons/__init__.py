"""Guided lessons, each a Markdown file that begins with its data."""
