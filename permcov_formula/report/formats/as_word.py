"""The report as a Word file, with real tables and named styles that a template can restyle."""

import datetime
import io
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Inches, Pt, RGBColor

from ..document import (
    Bullets,
    Cell,
    Document,
    Heading,
    Paragraph,
    Picture,
    Row,
    Table,
    kept_together,
    printable,
    with_minus_signs,
)

_PAGE_CM, _MARGIN_CM = (21.0, 29.7), 2.0
_TEXT_CM = _PAGE_CM[0] - 2 * _MARGIN_CM
_TALLEST_PICTURE_CM = 22.0
# A number must not wrap even where a wide font stands in for a missing one.
_CHARACTER_CM, _PADDING_CM = 0.205, 0.35
_CELL_MARGIN_CM = 0.1
_CHARACTERS_IN_A_LINE = 90
_ROWS_KEPT_TOGETHER = 20
_LONGEST_PROPERTY = 255


def render(document: Document) -> bytes:
    word = _new_file(printable(document.title))
    word.add_paragraph(printable(document.title), "Title")
    for block, rank in document.flow():
        match block:
            case Heading():
                word.add_heading(printable(block.text), rank)
            case Paragraph():
                _add_paragraph(word, block)
            case Bullets():
                for item in block.items:
                    word.add_paragraph(printable(item), "List Bullet")
            case Table():
                for number, panel in enumerate(block.fitted_to(_CHARACTERS_IN_A_LINE)):
                    if number:
                        word.add_paragraph(style="Table Note")  # Word joins tables that touch.
                    _add_table(word, panel)
            case Picture():
                _add_picture(word, block, len(word.inline_shapes) + 1)
    content = io.BytesIO()
    word.save(content)
    return content.getvalue()


def _new_file(title: str) -> Any:
    word: Any = docx.Document()
    # The library's template comes with an author, a comment and dates of its own.
    properties = word.core_properties
    properties.title, properties.author, properties.comments = title[:_LONGEST_PROPERTY], "", ""
    properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
    page = word.sections[0]
    page.page_width, page.page_height = map(Cm, _PAGE_CM)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(_MARGIN_CM)
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
    number = _append(page.footer.part.element.p_lst[0], "fldSimple", instr="PAGE")
    _append(_append(number, "r"), "t").text = "1"
    _add_styles(word.styles)
    return word


def _add_styles(styles: Any) -> None:
    for name in ("Conclusion", "Table Text", "Table Number", "Table Note"):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    styles["Normal"].font.name = "Calibri"
    for name, size, before, after in (
        ("Normal", 10, 0, 4),
        ("Title", 17, 0, 8),
        ("Heading 1", 12, 14, 4),
        ("Heading 2", 10, 9, 3),
        ("Caption", 9, 2, 12),
        ("Conclusion", 11, 0, 6),
        ("Table Text", 8.5, 1.5, 1.5),
        ("Table Number", 8.5, 1.5, 1.5),
        ("Table Note", 8, 3, 0),
    ):
        style, layout = styles[name], styles[name].paragraph_format
        style.font.size, style.font.color.rgb = Pt(size), RGBColor(0, 0, 0)
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1.0
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT


def _append(parent: Any, tag: str, **attributes: str) -> Any:
    element = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): text for key, text in attributes.items()})
    parent.append(element)
    return element


def _add_paragraph(word: Any, block: Paragraph) -> None:
    text = printable(block.text)
    if block.style == "conclusion":
        name, text = (kept_together(with_minus_signs(printable(part))) for part in block.parts)
        paragraph = word.add_paragraph(style="Conclusion")
        if name:
            paragraph.add_run(name).bold = True
        paragraph.add_run(text)
    elif block.style == "lead":
        word.add_paragraph(text).paragraph_format.keep_with_next = True
    else:
        word.add_paragraph(text, "Table Note" if block.style == "caption" else None)


def _column_widths(table: Table) -> list[float]:
    """In centimetres. The column of prose, or else that of the labels, takes what is left."""
    widths = [_CHARACTER_CM * count + _PADDING_CM for count in table.column_widths()]
    flexible = len(widths) - 1 if table.prose else 0
    left = _TEXT_CM - sum(widths) + widths[flexible]
    widths[flexible] = left if table.prose else min(widths[flexible], max(left, 2.5))
    return [width * _TEXT_CM / sum(widths) for width in widths]


def _add_table(word: Any, table: Table) -> None:
    rows = list(table.rows)
    if table.show_header:
        rows.insert(0, Row(table.header[0], [Cell(name) for name in table.header[1:]]))
    grid = word.add_table(0, len(table.header))
    grid.autofit = False
    for column, width in zip(grid.columns, _column_widths(table), strict=True):
        column.width = Cm(width)
    for position, row in enumerate(rows):
        is_header, is_last = table.show_header and position == 0, position == len(rows) - 1
        paragraphs = [cell.paragraphs[0] for cell in grid.add_row().cells]
        texts = [printable(row.label), *map(_cell_text, row.cells)]
        for paragraph, text in zip(paragraphs, texts, strict=True):
            run = paragraph.add_run(text)
            if is_header or row.strong:
                run.bold = True
            if row.is_heading:
                run.italic = True
            if is_header or row.is_heading or (len(rows) <= _ROWS_KEPT_TOGETHER and not is_last):
                paragraph.paragraph_format.keep_with_next = True
        if row.detail:
            paragraphs[0].paragraph_format.left_indent = Cm(0.4)
    _lay_out(word.element.body.tbl_lst[-1], table, word.styles)


def _lay_out(element: Any, table: Table, styles: Any) -> None:
    """Margins, rules and the repeated header, which python-docx offers only as XML."""
    margins = OxmlElement("w:tblCellMar")
    for side in ("left", "right"):
        _append(margins, side, w=str(Cm(_CELL_MARGIN_CM).twips), type="dxa")
    # Word insists on the schema's order of the properties.
    element.tblPr.insert_element_before(margins, "w:tblLook")
    # Looking a style up by its name for each cell would take most of the time.
    text, number = (styles[name].style_id for name in ("Table Text", "Table Number"))
    lines = element.tr_lst
    for line in lines:
        is_header = table.show_header and line is lines[0]
        _append(line.get_or_add_trPr(), "cantSplit")
        if is_header:
            _append(line.get_or_add_trPr(), "tblHeader")
        for position, cell in enumerate(line.tc_lst):
            cell.p_lst[0].style = text if table.prose or position == 0 else number
            _add_rules(cell, top=line is lines[0], bottom=is_header or line is lines[-1])
            if is_header:
                _append(cell.get_or_add_tcPr(), "vAlign", val="bottom")


def _add_rules(cell: Any, **sides: bool) -> None:
    if ruled := [side for side, wanted in sides.items() if wanted]:
        borders = _append(cell.get_or_add_tcPr(), "tcBorders")
        for side in ruled:
            _append(borders, side, val="single", sz="6", color="auto")


def _cell_text(cell: Cell) -> str:
    if cell.value is None:
        return printable(cell.text) + cell.mark
    return cell.text.replace("-", "\N{MINUS SIGN}").replace("inf", "\N{INFINITY}") + cell.mark


def _add_picture(word: Any, picture: Picture, number: int) -> None:
    width, height = picture.inches
    scale = min(1.0, Cm(_TEXT_CM).inches / width, Cm(_TALLEST_PICTURE_CM).inches / height)
    paragraph = word.add_paragraph()
    paragraph.paragraph_format.keep_with_next, paragraph.paragraph_format.space_before = True, Pt(8)
    run = paragraph.add_run()
    run.add_picture(io.BytesIO(picture.png), width=Inches(scale * width))
    run.element.xpath(".//wp:docPr")[0].set("descr", picture.description)
    word.add_paragraph(f"Figure {number}. {picture.description}.", "Caption")
