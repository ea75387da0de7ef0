"""A publisher's server on loopback, which a test can make misbehave."""

import hashlib
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append({"path": self.path, **self.headers})
        status, body, headers = server.status, server.body, dict(server.headers)
        edition = hashlib.sha256(body).hexdigest()
        marks = {
            "ETag": ("If-None-Match", f'"{edition}"'),
            "Last-Modified": (
                "If-Modified-Since",
                f"Mon, 01 Jan {2000 + len(body) % 25} 00:00:00 GMT",
            ),
        }
        if server.mark:
            asked_by, headers[server.mark] = marks[server.mark]
            if status == 200 and self.headers.get(asked_by) == headers[server.mark]:
                status, body = 304, b""
        server.answers.append(status)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.posts.append({"json": json.loads(body), **self.headers})
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def publisher(body=b""):
    """It answers every path with `body`, and marks editions by the header that `mark` names."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(body=body, status=200, headers={}, mark="ETag")
        vars(server).update(requests=[], answers=[], posts=[])
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
