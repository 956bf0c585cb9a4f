"""Keep users' text as text in Markdown."""

import re


def escape_markdown(text: str) -> str:
    """Return a user's text on one line, in a form that Markdown shows as it is."""
    escaped = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
