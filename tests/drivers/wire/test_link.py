"""The real transports, against servers on loopback that misbehave."""

import socket
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from tiprig.drivers.wire.link import LinkLost, SerialLink, TcpLink
from tiprig.drivers.wire.replies import BadReply, Replies
from tiprig.drivers.wire.visa import VisaLink

LINKS = {
    "tcp": lambda port: TcpLink("127.0.0.1", port),
    "serial": lambda port: SerialLink(f"socket://127.0.0.1:{port}", 115200),
    "visa": lambda port: VisaLink(f"TCPIP0::127.0.0.1::{port}::SOCKET", "@py"),
}
pytestmark = pytest.mark.parametrize("kind", LINKS)


@contextmanager
def asked(kind, chunks, pause, seconds, hang_up=True):
    """Replies from a server that answers one request with these chunks."""

    def answer():
        with listener.accept()[0] as client, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.recv(100)
            for chunk in chunks:
                client.sendall(chunk)
                time.sleep(pause)
            if not hang_up:
                client.recv(1)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, daemon=True).start()
        link = LINKS[kind](listener.getsockname()[1])
        link.open()
        try:
            replies = Replies(link, "The test's server", seconds)
            replies.send(b"?\n")
            yield replies
        finally:
            link.close()


def test_every_byte_value_arrives_whole_from_any_pieces(kind):
    data = bytes(range(256))
    with asked(kind, [b"12", b"3.4\n" + data[:5], data[5:]], 0.05, 10, False) as replies:
        assert replies.until(b"\n", 64) == b"123.4"
        assert replies.exactly(256) == data


def test_a_trickle_cannot_put_off_the_deadline(kind):
    late = pytest.raises((BadReply, LinkLost), match=r"within 0\.3 s|did not end in time")
    with asked(kind, [b"1"] * 1000, 0.01, 0.3) as replies, late:
        replies.exactly(1000)


def test_a_fragment_before_a_hang_up_is_no_reply(kind):
    with asked(kind, [b"12"], 0, 0.3) as replies, pytest.raises((BadReply, LinkLost)):
        replies.until(b"\n", 64)


def test_nobody_listening_is_named_and_closing_is_always_safe(kind):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        link = LINKS[kind](reserved.getsockname()[1])
        link.close()
        with pytest.raises(LinkLost, match=r"127\.0\.0\.1"):
            link.open() or link.write(b"?\n")
        link.close()
        with pytest.raises(LinkLost, match="not open"):
            link.read(1, 0)
