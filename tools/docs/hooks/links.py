"""Show links that leave docs/ as plain text. They work on a git host, but not on the site."""

import logging
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.pages import Page

_LOG = logging.getLogger("mkdocs.hooks.links")
_LINK = re.compile(r"!?\[([^\[\]]*)\]\((\.\./[^)#]*)[^)]*\)")


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, **_: Any) -> str:
    docs = Path(config.docs_dir).resolve()

    def replace(link: re.Match[str]) -> str:
        target = ((docs / page.file.src_uri).parent / link[2]).resolve()
        if target.is_relative_to(docs):
            return link[0]
        if not target.exists():
            _LOG.warning("%s: the link's target %s does not exist", page.file.src_uri, link[2])
        path = target.relative_to(docs.parent).as_posix()
        return link[1] if target.name in link[1] else f"{link[1]} (`{path}` in the repository)"

    return _LINK.sub(replace, markdown)
