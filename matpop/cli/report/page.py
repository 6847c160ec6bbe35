"""Sections as one page of HTML, which needs nothing else and asks for nothing."""

import html
import itertools
import re
from collections.abc import Iterator, Sequence

import matpop
from matpop.cli.command import printable
from matpop.cli.flags import in_flags
from matpop.cli.report.blocks import Absence, Block, Paragraph, Picture, Section, Table
from matpop.cli.report.pictures import inline
from matpop.cli.report.references import REFERENCES, Reference
from matpop.cli.report.style import STYLE

# No script runs and nothing is fetched. Heat maps are images inside the page.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
# Beyond so many rows a table scrolls, and beyond so many columns it is printed small.
_MOST_ROWS, _MOST_COLUMNS = 25, 9
# A figure of more points than this has a row to itself.
_WIDEST_IN_A_PAIR = 480


def page(
    title: str, command: str, scope: str, sections: Sequence[Section], notes: Sequence[str], cautions: Sequence[str]
) -> str:
    """The whole document."""
    numbers = itertools.count(1)
    bodies = {section.title: "\n".join(_blocks(section.blocks, numbers)) for section in sections}
    bodies["Assumptions"] = _items(notes) + (f'<h3 id="cautions">Cautions</h3>\n{_items(cautions)}' if cautions else "")
    bodies["References"] = _references({key for each in sections for block in each.blocks for key in block.cites})
    alert = '<p class="alert">Read the <a href="#cautions">cautions</a> before you use these numbers.</p>'
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        "<head>",
        '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(title)}</title>",
        '<link rel="icon" href="data:,">',
        f"<style>{STYLE}</style>",
        "</head>",
        "<body>",
        "<header>",
        f"<h1>{_text(title)}</h1>",
        f'<p class="remark">Made by matpop {matpop.__version__} from <code>{_text(command)}</code></p>',
        "<nav>" + " ".join(f'<a href="#{_anchor(name)}">{_text(name)}</a>' for name in bodies) + "</nav>",
        f"<p>{_text(scope)}</p>" if scope else "",
        alert if cautions else "",
        "</header>",
        "<main>",
        *(
            f'<section id="{_anchor(name)}">\n<h2>{_text(name)}</h2>\n{body}\n</section>'
            for name, body in bodies.items()
        ),
        "</main>",
        "</body>",
        "</html>",
    ]
    return "\n".join(filter(None, lines)) + "\n"


def _text(text: str) -> str:
    """Any text as it reads. A file's name need not be valid Unicode."""
    return html.escape(printable(text).encode(errors="replace").decode())


def _message(text: str) -> str:
    return _text(in_flags(text))


def _anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower())


def _items(messages: Sequence[str]) -> str:
    return "<ul>\n" + "".join(f"<li>{_message(each)}</li>\n" for each in dict.fromkeys(messages)) + "</ul>\n"


def _blocks(blocks: Sequence[Block], numbers: Iterator[int]) -> Iterator[str]:
    """Figures that follow one another may stand side by side."""
    for are_pictures, run in itertools.groupby(blocks, lambda block: isinstance(block, Picture)):
        body = "\n".join(_block(block, numbers) for block in run)
        yield f'<div class="figures">\n{body}\n</div>' if are_pictures else body


def _block(block: Block, numbers: Iterator[int]) -> str:
    match block:
        case Paragraph():
            return f"<p>{_text(block.text)}</p>"
        case Absence():
            return f'<p class="absent"><b>{_text(block.title)}: not shown.</b> {_message(_sentence(block.reason))}</p>'
        case Table():
            return _table(block)
        case Picture():
            return _figure(block, next(numbers))


def _sentence(reason: str) -> str:
    return f"Here {reason.rstrip('.')}." if reason[:1].islower() and not reason.endswith(".") else reason


def _figure(picture: Picture, number: int) -> str:
    svg = inline(picture, f"figure{number}-")
    is_wide = float(re.findall(r'viewBox="0 0 (\S+)', svg)[0]) > _WIDEST_IN_A_PAIR
    return (
        f'<figure class="{"wide" if is_wide else "narrow"}">\n'
        f"<figcaption>Figure {number}. {_text(picture.title)}</figcaption>\n"
        f'<div class="scroll">{svg}</div>\n</figure>'
    )


def _table(table: Table) -> str:
    header = "".join(
        f'<th scope="col" class="{"label" if at < table.labels else "number"}">{_text(name)}</th>'
        for at, name in enumerate(table.header)
    )
    rows = "".join(_row(row, table.labels) for row in table.rows)
    length = "long" if len(table.rows) > _MOST_ROWS else "short"
    hint = f' <span class="hint">({len(table.rows):,} rows; scroll for the rest)</span>' if length == "long" else ""
    breadth = "broad" if len(table.header) > _MOST_COLUMNS else "slim"
    remarks = "".join(f'\n<p class="remark">{_message(remark)}</p>' for remark in table.remarks)
    return (
        f'<h3>{_text(table.title)}{hint}</h3>\n<div class="scroll {length}" tabindex="0">\n'
        f'<table class="{breadth}" aria-label="{_text(table.title)}">\n'
        f"<thead><tr>{header}</tr></thead>\n<tbody>\n{rows}</tbody>\n</table>\n</div>{remarks}"
    )


def _row(cells: Sequence[str], labels: int) -> str:
    names = "".join(f'<th scope="row">{_text(cell)}</th>' for cell in cells[:labels])
    values = "".join(f"<td>{_text(cell)}</td>" for cell in cells[labels:])
    return f"<tr>{names}{values}</tr>\n"


def _references(keys: set[str]) -> str:
    cited = sorted((REFERENCES[key] for key in keys), key=lambda each: each.work.casefold())
    return (
        f"<p>Cite matpop {matpop.__version__}, the source of the data, and the works behind the numbers that you use."
        f"</p>\n<ul>\n{''.join(map(_reference, cited))}</ul>"
    )


def _reference(reference: Reference) -> str:
    doi = f" doi:{reference.doi}" if reference.doi else ""
    return f'<li>{_text(reference.work + doi)} <span class="use">[{_text(reference.used_for)}]</span></li>\n'
