"""Store the numbers of every case that is new, or whose revision has been raised."""

import logging
import sys

from tests.golden.records import Changed, all_cases, store

logging.disable(logging.WARNING)  # the tables are small, and every model says so
refusals = []
for case in all_cases().values():
    try:
        store(case)
    except Changed as refusal:
        refusals.append(str(refusal))
sys.exit("\n".join(refusals) or None)
