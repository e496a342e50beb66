"""Puts a simulator, or anything else that takes lines of text, on a TCP port."""

import re
import socket
import socketserver
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from bench_agent.simulators.base import Response, Simulator
from bench_agent.simulators.circuit import Circuit

LONGEST_LINE = 65536

Answer = Callable[[str], Iterable[Response]]


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True
    # On Windows this would let two simulators share a port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, answer: Answer, address: tuple[str, int], circuit: Circuit | None) -> None:
        self.answer = answer
        self.circuit = circuit
        self.closing = threading.Event()
        super().__init__(address, _Connection)


class _Connection(socketserver.BaseRequestHandler):
    server: _Listener

    def handle(self) -> None:
        pending = ""
        with suppress(OSError):
            self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while len(pending) < LONGEST_LINE and (received := self.request.recv(4096)):
                *lines, pending = re.split(r"[\r\n]", pending + received.decode("latin-1"))
                for line in filter(str.strip, lines):
                    if self.server.closing.is_set() or not self._answer(line):
                        return

    def _answer(self, line: str) -> bool:
        for response in self.server.answer(line):
            speed = self.server.circuit.speed if self.server.circuit else 1
            seconds = min(response.takes / speed, threading.TIMEOUT_MAX)
            if seconds and self.server.closing.wait(seconds):
                return False
            if response.text:
                self.request.sendall(response.text.encode("latin-1"))
        return True


@contextmanager
def serving(answer: Answer, address: tuple[str, int], circuit: Circuit | None = None) -> Iterator[int]:
    """Yields the port. Any number of clients may be connected at once. Waits follow the circuit's clock."""
    with _Listener(answer, address, circuit) as listener:
        thread = threading.Thread(target=listener.serve_forever, args=(0.02,), daemon=True)
        thread.start()
        try:
            yield listener.server_address[1]
        finally:
            listener.closing.set()
            listener.shutdown()
            thread.join()


def listening(simulator: Simulator, address: tuple[str, int]) -> AbstractContextManager[int]:
    def answer(line: str) -> Iterator[Response]:
        for command in simulator.split(line):
            yield simulator.handle(command)

    return serving(answer, address, simulator.circuit)
