"""Hooks for MkDocs, which turns ``docs/`` into the site."""

import html
import re

from latex2mathml.converter import convert

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def _as_mathml(match):
    """Return one formula as MathML, which browsers typeset without a script or a download."""
    tag, latex = match.groups()
    display = "block" if tag == "div" else "inline"
    return convert(html.unescape(latex), display=display)


def on_page_content(content, **_):
    """Typeset the mathematics of a page."""
    return _FORMULA.sub(_as_mathml, content)
