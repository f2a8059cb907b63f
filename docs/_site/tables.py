"""Puts the tables of a study in place of a link to its file, where that link stands alone on a line."""

import json
import re
from pathlib import Path

LINK = re.compile(r"^\[.*\]\((\.\./validation/results/.*\.json)\)$", re.MULTILINE)


def _markdown(table):
    rows = [table["columns"], ["---"] * len(table["columns"]), *table["rows"]]
    return "\n".join([f"### {table['title']}\n", *(f"| {' | '.join(row)} |" for row in rows)])


def _with_tables(app, page, source):
    def tables(link):
        return "\n\n".join(map(_markdown, json.loads(Path(app.srcdir, link[1]).read_text("utf-8"))))

    source[0] = LINK.sub(tables, source[0])


def setup(app):
    app.connect("source-read", _with_tables)
