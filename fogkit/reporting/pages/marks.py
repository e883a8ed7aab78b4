"""The values that are marked in a page's text, and their links to the page of counts.

A notebook only marks a value. The link is added when a page is made, so a notebook in JupyterLab has no dead one.
"""

import re
from html import unescape
from urllib.parse import quote

from fogkit.reporting.runs.folder import COUNTS_PAGE, Run

MARKED = re.compile(r'<span data-is="(?P<key>[^"]*)" data-scale="(?P<scale>\d+)"[^>]*>(?P<text>[^<]*)</span>')
"""Its key is ``claim:column`` for a claim's value, and ``study:name`` for a number in a headline."""


def anchor_for(key: str) -> str:
    """Where a marked value is worked out on the page of counts."""
    return re.sub(r"[^\w.-]", "-", key)


def with_links_to_counts(page: str, run: Run) -> str:
    """A page in which each value that the run's studies have recorded is a link."""
    recorded = {claim_id for record in run["studies"].values() for claim_id in record["claims"]}

    def linked(mark: re.Match) -> str:
        key = unescape(mark["key"])
        owner = key.rpartition(":")[0]
        if owner not in recorded and owner not in run["studies"]:
            return mark[0]
        return f'<a href="{COUNTS_PAGE}#{quote(anchor_for(key))}" class="to-counts">{mark[0]}</a>'

    return MARKED.sub(linked, page)
