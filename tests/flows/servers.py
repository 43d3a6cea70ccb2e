"""Servers on loopback for the tests: Prefect's API, a line to it that can be cut, a webhook and a mailbox."""

import email
import email.policy
import json
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support import free_port, wait_for


class Api:
    """Through Prefect's own HTTP client, which tries again when a server whose SQLite is busy answers 503."""

    def __init__(self, port, auth=None):
        from prefect.client.base import PrefectHttpxSyncClient

        url = f"http://127.0.0.1:{port}/api"
        self.client = PrefectHttpxSyncClient(
            base_url=url, auth=auth, timeout=240, trust_env=False, raise_on_all_errors=False
        )

    def post(self, path, **body):
        return self.client.post(path, json=body).raise_for_status().json()

    def deployments(self):
        found = {entry["name"]: entry for entry in self.post("/deployments/filter")}
        return found if len(found) == 2 else None

    def start(self, deployment, at=None, **parameters):
        state = {
            "type": "SCHEDULED",
            "state_details": {"scheduled_time": (at or datetime.now(UTC)).isoformat()},
        }
        return self.post(
            f"/deployments/{deployment['id']}/create_flow_run", state=state, parameters=parameters
        )["id"]

    def state(self, flow_run):
        return self.client.get(f"/flow_runs/{flow_run}").raise_for_status().json()["state"]

    def finished(self, flow_run):
        def state():
            found = self.state(flow_run)
            return found if found["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") else None

        return wait_for(state, "the flow run")


def assert_two_deployments(deployments):
    (entry,) = deployments["monthly"]["schedules"]
    assert (entry["schedule"]["cron"], entry["schedule"]["timezone"]) == ("0 6 5 * *", "Europe/Paris")
    assert deployments["year-end"]["schedules"] == []
    parameters = deployments["year-end"]["parameter_openapi_schema"]
    assert (parameters["properties"]["year"]["type"], "year" in parameters["required"]) == ("integer", True)


@contextmanager
def _serving(server):
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield server.server_address[1]
    finally:
        server.shutdown()
        server.server_close()


class Line:
    """A port that leads to another. Once cut, it drops its connections and refuses new ones, like a dead server."""

    def __init__(self, target):
        self.target, self.port, self._open, self._sockets = target, free_port(), None, []

    def __enter__(self):
        self.mend()
        return self

    def __exit__(self, *_):
        self.cut()

    def mend(self):
        line = self

        def copy(source, sink):
            with suppress(OSError):
                while data := source.recv(65536):
                    sink.sendall(data)
            with suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

        class Relay(socketserver.BaseRequestHandler):
            def handle(self):
                with socket.create_connection(("127.0.0.1", line.target)) as far:
                    line._sockets += [self.request, far]
                    threading.Thread(target=copy, args=(far, self.request), daemon=True).start()
                    copy(self.request, far)

        class Server(socketserver.ThreadingTCPServer):
            allow_reuse_address = True

        self._open = _serving(Server(("127.0.0.1", self.port), Relay))
        self._open.__enter__()

    def cut(self):
        if self._open is not None:
            self._open.__exit__(None, None, None)
        for held in self._sockets:
            with suppress(OSError):
                held.shutdown(socket.SHUT_RDWR)
        self._open, self._sockets = None, []


@contextmanager
def webhook():
    """Its port, and the list of what it has received."""
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with _serving(ThreadingHTTPServer(("127.0.0.1", 0), Hook)) as port:
        yield port, received


@contextmanager
def mailbox():
    """The port of a mail server, and the list of its messages."""
    received = []

    class Session(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    text = b"".join(iter(self.rfile.readline, b".\r\n"))
                    received.append(email.message_from_bytes(text, policy=email.policy.default))
                self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")

    with _serving(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Session)) as port:
        yield port, received


def webhook_block(port, name):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    told = {"subject": "{{subject}}", "body": "{{body}}"}
    CustomWebhookNotificationBlock(name=name, url=f"http://127.0.0.1:{port}/", json_data=told).save(name)
    return f"custom-webhook/{name}"
