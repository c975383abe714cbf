"""Convert LaTeX equations to MathML while the site is built, so that browsers need no script."""

import html
import logging
import re
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.pages import Page

_LOG = logging.getLogger("mkdocs.hooks.equations")
# What pymdownx.arithmatex makes of $...$ (a span) and $$...$$ (a div).
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_TAG = re.compile(r"\\tag\{([^}]*)\}")
_MATRIX = re.compile(r"\\begin\{([bp]matrix)\}.*?\\end\{\1\}", re.DOTALL)
_CODE = re.compile(r"<code.*?</code>", re.DOTALL)


def on_page_content(content: str, page: Page, **_: Any) -> str:
    def replace(match: re.Match[str]) -> str:
        latex, is_block = html.unescape(match[2]).strip(), match[1] == "div"
        markup = to_mathml(latex, is_block)
        if unknown := re.findall(r">(\\[A-Za-z]+)<", markup):
            _LOG.warning("%s: unknown LaTeX command %s in %s", page.file.src_uri, unknown[0], latex)
        return f'<div class="equation">{markup}</div>' if is_block else markup

    content = _EQUATION.sub(replace, content)
    if stray := re.search(r".{0,40}\$(\$|<math).{0,40}", _CODE.sub("", content)):
        _LOG.warning("%s: put blank lines around $$...$$, near %s", page.file.src_uri, stray[0])
    return content


def to_mathml(latex: str, is_block: bool) -> str:
    """The MathML of one equation."""
    latex = _TAG.sub(r"\\qquad \\text{(\1)}", latex)
    latex = latex.replace("{aligned}", "{align*}")  # latex2mathml knows only the second name
    latex = _MATRIX.sub(r"{\g<0>}", latex)  # else its brackets grow to the whole equation's height
    return convert(latex, display="block" if is_block else "inline")
