"""A Griffe extension: each parameter's entry shows its names and type as the docstring has them.

Griffe would read a type as Python, which turns "pooled-bootstrap" into a subtraction. It would
also split "eps, rate : float" in two, and give both the default of the first.
"""

import re

from griffe import DocstringParameter, DocstringSectionParameters, Extension


class ParametersAsWritten(Extension):
    def on_object(self, *, obj, **_):
        if obj.docstring is None:
            return
        for section in obj.docstring.parsed:
            if isinstance(section, DocstringSectionParameters):
                section.value = list(_entries(section.value, obj.docstring.value))


def _entries(parameters, docstring):
    for parameter in parameters:
        head = rf"^({re.escape(parameter.name)}(?:, [\w*]+)*)(?: : (.*))?$"
        if written := re.search(head, docstring, re.M):
            names, kind = written.groups()
            yield DocstringParameter(names, annotation=kind, description=parameter.description)
