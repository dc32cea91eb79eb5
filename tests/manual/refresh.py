"""Write each example's output and picture anew: python -m tests.manual.refresh [PAGE ...]"""

import sys
from pathlib import Path

from matplotlib import pyplot

from .checks_page import PAGE, up_to_date_page
from .examples import PAGES, run


def refresh(page):
    outputs = []
    for example, printed in run(page):
        if example["output"] is not None:
            outputs.append((example.span("output"), printed))
        if example["picture"] and pyplot.get_fignums():
            pyplot.savefig(page.parent / example["picture"], dpi=110, metadata={"Software": None})
    text = page.read_text("utf-8")
    for (start, end), printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    if not sys.argv[1:] or PAGE.name in " ".join(sys.argv):
        PAGE.write_text(up_to_date_page(), "utf-8")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        print(page.name, flush=True)
        refresh(page)
