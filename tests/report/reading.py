"""Read a built page as a browser would, without running it."""

import json
from html.parser import HTMLParser


class Parsed(HTMLParser):
    """A page's visible `text`, its `tags`, the `links` of any tag, its `charts` and `rows`."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links, self.charts, self.rows = "", set(), [], {}, []
        self.inline_scripts, self._inside, self._figure = 0, None, None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        self.links += [attrs[name] for name in ("href", "src") if name in attrs]
        if tag == "figure":
            self._figure = attrs["data-title"]
        elif tag == "script":
            self.inline_scripts += not ("src" in attrs or attrs.get("type") == "application/json")
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
        if tag in ("script", "td", "th"):
            self._inside = tag

    def handle_endtag(self, tag):
        if tag == self._inside:
            self._inside = None

    def handle_data(self, data):
        if self._inside == "script":
            self.charts[self._figure] = json.loads(data)
            return
        self.text += data
        if self._inside:
            self.rows[-1][-1] += data.strip()

    def trace(self, chart, name):
        """The trace that stands for a name in a chart's legend."""
        traces = self.charts[chart]["data"]
        (found,) = (trace for trace in traces if trace["name"] == name and trace["showlegend"])
        return found


def pages(folder):
    return {path: Parsed(path) for path in sorted(folder.rglob("*.html"))}
