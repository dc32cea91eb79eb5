"""The report as HTML. It takes its colours from the page, so it reads in any theme."""

import base64
import html

from ..document import (
    Block,
    Bullets,
    Cell,
    Document,
    Heading,
    Paragraph,
    Row,
    Table,
    kept_together,
    printable,
    with_minus_signs,
)

_LONG_TABLE = 30
_LABEL_ON_ONE_LINE = 24
_HEADING_ON_ONE_LINE = 16
_CHARACTERS_IN_A_LINE = 96

# Notebooks style tables too, hence the doubled class and the explicit resets.
_STYLE = """
.pc.pc{max-width:62rem;line-height:1.45;font-family:system-ui,sans-serif;color:inherit}
.pc.pc h2{font-size:1.3em;font-weight:600;margin:.4em 0}
.pc.pc h3{font-size:1.05em;font-weight:600;margin:1.4em 0 .3em}
.pc.pc p{margin:.3em 0}
.pc.pc .pc-conclusion{margin:.6em 0;padding:.5em .9em;border-left:3px solid #3b8fd4;
background:#3b8fd414}
.pc.pc .pc-caption{font-size:.9em;opacity:.8}
.pc.pc .pc-scroll{overflow:auto}
.pc.pc .pc-scroll+.pc-scroll{margin-top:.6em}
.pc.pc table{border-collapse:collapse;margin:.3em 0;border:0;color:inherit;font-size:.95em;
table-layout:auto;font-variant-numeric:tabular-nums;border-bottom:1px solid #8888}
.pc.pc table tr{background:none;color:inherit}
.pc.pc th,.pc.pc td{padding:.22em .6em;border:0;text-align:right;vertical-align:top;
white-space:nowrap;font-weight:400;max-width:none}
.pc.pc thead th{font-weight:600;vertical-align:bottom;white-space:normal;
border-bottom:1px solid #888}
.pc.pc .pc-stacked{width:1em}
.pc.pc tbody tr+tr{border-top:1px solid #8882}
.pc.pc .pc-text{text-align:left;white-space:normal;overflow-wrap:break-word}
.pc.pc tbody th.pc-short{white-space:nowrap}
.pc.pc .pc-detail th{padding-left:1.9em}
.pc.pc .pc-heading th{font-style:italic}
.pc.pc h4{font-size:1em;font-weight:600;margin:1em 0 .3em;opacity:.8}
.pc.pc .pc-strong{background:#3b8fd424}
.pc.pc .pc-strong th,.pc.pc .pc-marked{font-weight:600}
.pc.pc .pc-marked{background:#e69f0038}
.pc.pc .pc-mark{display:inline-block;width:0;text-indent:.1em}
.pc.pc ul{margin:.3em 0;padding-left:1.3em}
.pc.pc li{margin:.25em 0}
.pc.pc figure{margin:1.2em 0;break-inside:avoid}
.pc.pc img{max-width:100%;height:auto;background:#fff;border-radius:4px}
"""
_NOTEBOOK_STYLE = """
.pc.pc .pc-long{max-height:32em}
.pc.pc .pc-long thead th{position:sticky;top:0;backdrop-filter:blur(2em)}
"""
_PAGE_STYLE = ":root{color-scheme:light dark}body{margin:2rem auto;padding:0 1rem;max-width:62rem}"


def render(document: Document) -> str:
    return f"<style>{_STYLE}{_NOTEBOOK_STYLE}</style>\n{_body(document)}"


def render_page(document: Document) -> str:
    """A whole page that needs no other file."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(printable(document.title))}</title>\n"
        f"<style>{_PAGE_STYLE}{_STYLE}</style>\n</head>\n"
        f"<body>\n{_body(document)}\n</body>\n</html>\n"
    )


def _escape(text: str) -> str:
    # MathJax does not match delimiters across elements, so a label's $ stays a dollar.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _body(document: Document) -> str:
    start = f'<div class="pc tex2jax_ignore mathjax_ignore">\n<h2>{_escape(document.title)}</h2>'
    return "\n".join([start, *(_block(*one) for one in document.flow()), "</div>"])


def _block(block: Block, rank: int) -> str:
    match block:
        case Heading():
            return f"<h{rank + 2}>{_escape(block.text)}</h{rank + 2}>"
        case Paragraph(style="conclusion"):
            name, text = (_escape(kept_together(with_minus_signs(x))) for x in block.parts)
            name = f"<strong>{name}</strong>" if name else ""
            return f'<p class="pc-conclusion">{name}{text}</p>'
        case Paragraph():
            small = block.style in ("outline", "caption")
            return f"<p{_classes(caption=small)}>{_escape(block.text)}</p>"
        case Bullets():
            return "\n".join(["<ul>", *(f"<li>{_escape(x)}</li>" for x in block.items), "</ul>"])
        case Table():
            return "\n".join(map(_table, block.fitted_to(_CHARACTERS_IN_A_LINE)))
    source = f"data:image/png;base64,{base64.b64encode(block.png).decode()}"
    size, alt = round(100 * block.inches[0]), html.escape(block.description)
    return f'<figure><img alt="{alt}" width="{size}" src="{source}"></figure>'


def _classes(**wanted: bool) -> str:
    names = " ".join(f"pc-{name}" for name, applies in wanted.items() if applies)
    return f' class="{names}"' if names else ""


def _table(table: Table) -> str:
    head = "".join(_heading(name, table.prose or i == 0) for i, name in enumerate(table.header))
    lines = [f"<div{_classes(scroll=True, long=len(table.rows) > _LONG_TABLE)}><table>"]
    if table.show_header:
        lines.append(f"<thead><tr>{head}</tr></thead>")
    rows = [_row(row, table.prose) for row in table.rows]
    return "\n".join([*lines, "<tbody>", *rows, "</tbody></table></div>"])


def _heading(name: str, over_text: bool) -> str:
    """A long heading over numbers takes two lines, so that the columns stay evenly spaced."""
    stacked = not over_text and len(name) > _HEADING_ON_ONE_LINE
    return f'<th scope="col"{_classes(text=over_text, stacked=stacked)}>{_escape(name)}</th>'


def _row(row: Row, prose: bool) -> str:
    short = len(row.label) <= _LABEL_ON_ONE_LINE
    label = f'<th scope="row"{_classes(text=True, short=short)}>{_escape(row.label)}</th>'
    cells = "".join(_cell(cell, prose) for cell in row.cells)
    classes = _classes(strong=row.strong, detail=row.detail, heading=row.is_heading)
    return f"<tr{classes}>{label}{cells}</tr>"


def _cell(cell: Cell, prose: bool) -> str:
    text = _escape(cell.text)
    if cell.value is not None:
        text = text.replace("-", "&minus;").replace("inf", "&infin;")
    elif prose and len(text) < 12:
        text = text.replace(" ", "&nbsp;")
    mark = f'<span class="pc-mark">{cell.mark}</span>' if cell.mark else ""
    return f"<td{_classes(text=prose, marked=bool(cell.mark))}>{text}{mark}</td>"
