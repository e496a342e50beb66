"""Puts a simulator on a TCP port."""

import re
import socket
import socketserver
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bench_agent.simulators.base import Simulator

LONGEST_LINE = 4096


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True
    # On Windows this would let two simulators share a port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, simulator: Simulator, address: tuple[str, int]) -> None:
        self.simulator = simulator
        self.closing = threading.Event()
        super().__init__(address, _Connection)


class _Connection(socketserver.BaseRequestHandler):
    server: _Listener

    def handle(self) -> None:
        simulator, pending = self.server.simulator, ""
        with suppress(OSError):
            self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while len(pending) < LONGEST_LINE and (received := self.request.recv(LONGEST_LINE)):
                *commands, pending = re.split(r"[\r\n;]", pending + received.decode("latin-1"))
                for command in filter(str.strip, commands):
                    if self.server.closing.is_set():
                        return
                    response = simulator.handle(command)
                    if self.server.closing.wait(response.takes / simulator.circuit.speed):
                        return
                    self.request.sendall(response.text.encode("latin-1"))


@contextmanager
def listening(simulator: Simulator, address: tuple[str, int]) -> Iterator[int]:
    """Yields the port."""
    with _Listener(simulator, address) as listener:
        thread = threading.Thread(target=listener.serve_forever, args=(0.02,), daemon=True)
        thread.start()
        try:
            yield listener.server_address[1]
        finally:
            listener.closing.set()
            listener.shutdown()
            thread.join()
