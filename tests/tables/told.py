"""The facts of a file, with what the checks say of them."""

from permcov_formula.diagnostics import CHECKS
from permcov_formula.tables.metadata import file_facts
from tests.helpers import with_messages


def facts(frame, columns=None):
    known = file_facts(frame, columns or list(frame))
    found = [one for code, stated in known.found for one in CHECKS[code].run(**stated)]
    return with_messages(known, found)
