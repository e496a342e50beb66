"""The link on a real socket through PyVISA, against a peer that the test plays."""

import socket
from contextlib import closing

import pytest

from bench_agent.clock import Clock
from bench_agent.drivers.link import InstrumentError, Link, NoReply


@pytest.fixture
def ends():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        resource = f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"
        with closing(Link("C-0001", resource, clock=Clock(), timeout=60)) as link:
            link.open()
            with listener.accept()[0] as peer:
                yield link, peer


def test_a_reply_loses_its_terminator_and_nothing_else(ends):
    link, peer = ends
    peer.sendall(b" 1.472982775E-06\r\n")

    assert link.query("TARM SGL") == " 1.472982775E-06"
    assert peer.recv(100) == b"TARM SGL\n"


@pytest.mark.parametrize("sent", [b"", b" 1.4729"], ids=["no reply", "half a reply"])
def test_after_a_time_out_the_link_takes_no_more_questions(ends, sent):
    link, peer = ends
    link.timeout = 0.1
    peer.sendall(sent)

    with pytest.raises(NoReply):
        link.query("TARM SGL")
    with pytest.raises(InstrumentError, match="is closed"):
        link.query("TARM SGL")


def test_a_peer_that_hangs_up_is_an_instrument_error(ends):
    link, peer = ends
    link.timeout = 0.1
    peer.close()

    with pytest.raises(InstrumentError, match="C-0001"):
        link.query("ID?")
    assert not link.is_open


def test_closing_resets_the_connection_so_that_no_held_up_command_follows(ends):
    link, peer = ends
    link.close()

    with pytest.raises(ConnectionResetError):
        peer.recv(1)


def test_a_hang_up_ends_a_long_wait(ends):
    link, peer = ends
    peer.shutdown(socket.SHUT_WR)

    with pytest.raises(InstrumentError, match="closed the connection"):
        link.query("ACAL ALL", takes=1500)


def test_a_question_between_ask_and_answer_gets_its_own_reply(ends):
    link, peer = ends
    link.ask("READ?")
    peer.sendall(b"first\nsecond\n")

    assert (link.query("OUTP?"), link.answer()) == ("second", "first")


def test_the_reply_to_an_abandoned_ask_is_not_given_for_the_next(ends):
    link, peer = ends
    link.ask("READ?")
    peer.sendall(b"first\nsecond\n")
    link.ask("READ?")

    assert link.answer() == "second"


def test_a_command_voids_a_reading_that_was_under_way(ends):
    link, peer = ends
    link.ask("READ?")
    peer.sendall(b"first\n")
    link.write("CONF:CURR 1")

    with pytest.raises(InstrumentError, match="no reading under way"):
        link.answer()
