"""A Markdown extension for the site, which turns formulas into MathML.

Browsers typeset that without a script or a download.
"""

import html
import re

from latex2mathml.converter import convert
from markdown import Extension
from markdown.postprocessors import Postprocessor

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def _as_mathml(match):
    tag, latex = match.groups()
    display = "block" if tag == "div" else "inline"
    return convert(html.unescape(latex), display=display)


class _Typesetter(Postprocessor):
    def run(self, text):
        return _FORMULA.sub(_as_mathml, text)


class MathML(Extension):
    def extendMarkdown(self, md):
        md.postprocessors.register(_Typesetter(md), "mathml", 0)
