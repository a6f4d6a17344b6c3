"""Stands between ffa and the test's own S3 server, notes each request, and fails on demand."""

import http.client
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

UNAVAILABLE, DROP, LOSE_ANSWER = "503", "drop", "lose answer"


class Proxy(ThreadingHTTPServer):
    """`rule(method, path)` returns one of the faults above, or None to let a request through."""

    request_queue_size = 256

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream = urlsplit(upstream).netloc
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.reset()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def reset(self):
        self.rule = lambda method, path: None
        self.requests, self.faults = [], 0

    def handle_error(self, request, client_address):
        """Clients are killed here on purpose."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        fault = self.server.rule(self.command, self.path)
        self.server.faults += fault is not None
        status, headers, content = 503, [("Content-Length", "0")], b""
        if fault in (None, LOSE_ANSWER):
            status, headers, content = self.ask_upstream(body)
        if fault in (DROP, LOSE_ANSWER):
            self.close_connection = True
            return
        self.send_response_only(status)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def ask_upstream(self, body):
        upstream = http.client.HTTPConnection(self.server.upstream, timeout=120)
        try:
            sent = {name: value for name, value in self.headers.items() if name != "Expect"}
            upstream.request(self.command, self.path, body, sent)
            answer = upstream.getresponse()
            content = answer.read()
        finally:
            upstream.close()
        headers = [header for header in answer.getheaders() if header[0] != "Transfer-Encoding"]
        if answer.getheader("Content-Length") is None:
            headers.append(("Content-Length", str(len(content))))
        return answer.status, headers, content

    def log_message(self, *_):
        pass

    do_GET = do_PUT = do_HEAD = do_POST = do_DELETE = relay
