"""On PYTHONPATH, stops any Python process from reaching or listening beyond loopback, and logs the attempt."""

import os
import socket
import sys
import traceback

LOCAL = ("127.0.0.1", "::1", "localhost")


def watch(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        if arguments[0].family not in (socket.AF_INET, socket.AF_INET6):
            return
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0] or "localhost"
    else:
        return
    if (host.decode() if isinstance(host, bytes) else host) not in LOCAL:
        with open(os.environ["GUARD_LOG"], "a") as log:  # noqa: PTH123
            log.write(f"{event} {host!r}\n{''.join(traceback.format_stack(limit=8))}\n")
        raise PermissionError(f"{event} {host!r} is beyond loopback")


if name := os.environ.get("GUARD_HOSTNAME"):  # a mail client looks up this machine's name, to greet with it
    socket.gethostname = lambda: name
sys.addaudithook(watch)
