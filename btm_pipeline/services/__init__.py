"""The work behind each command, for the command line, a web page or a script.

Each module is named after a ``btm`` command, or a step of the page. Its services return an
``Answer``: a table, where the table comes from, charts and notices. They print nothing. They refuse
bad input with an ``InputError``, which is a ``Question`` if the user can settle it by a choice.

Start with ``answer.py``, and then read ``target.py``. Import a service from its own module, which
loads only the libraries that this service needs.

>>> from btm_pipeline.services.target import target
>>> answer = target(workspace, "births", ["Land A"], below=9, year=2030)
>>> answer.table["probability"].item(), answer.charts[0].title, answer.notices[0].text
(1.0, 'Land A', '2030 falls in the period 2030-2035, labelled 2033.')
"""

__all__ = [
    "add", "ask", "clean", "compare", "delete", "diff", "export", "inspect", "preview", "promote",
    "report", "run", "save", "status", "target", "update",
]  # fmt: skip
