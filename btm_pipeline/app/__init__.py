"""The page that ``btm app`` serves. It holds no statistics and no rule of reading of its own.

A request is answered from stored tables. Anything that needs a fit's draws is a *task*, which the
one worker process does in its turn. Start with ``server``, and then ``views/home.py``.

server      the routes, and the loop that serves them
guard       refuse other sites and other host names
posts       read a form and its uploads as they stream in
visit       one request: its language, its form and how a page is rendered
site        what all requests share
drafts      rounds that are not saved yet, on disk
entries     what was typed, pasted or uploaded, as a file for the reader; and templates
jobs        the queue of tasks, with their progress
tasks       the calls of services that the worker makes
following   the progress of a run
memory      give freed memory back
subjects    the study that a page of results is about, and its area and series
views       a module for each screen
"""
