"""An MkDocs hook: the README is the site's first page, and links work in both places."""

import re
from pathlib import Path

from mkdocs.structure.files import File


def on_files(files, config):
    text = (Path(config.docs_dir).parent / "README.md").read_text("utf-8")
    text = text.replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown, **_):
    # Only a clone can show a notebook or list a folder, so such links become paths.
    markdown = re.sub(r"\[([^\]]+)\]\((?:\.\./)?([^)]*\.ipynb)\)", r"\1 (`\2`)", markdown)
    markdown = re.sub(r"\[[^\]]+\]\(([\w/]+/)\)", r"`docs/\1`", markdown)
    return markdown.replace("](../README.md", "](index.md")
