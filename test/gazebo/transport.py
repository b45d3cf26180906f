"""Just enough of Gazebo Classic's transport to hear one topic and to publish one, on loopback."""

import select
import socket
import struct
import time
from collections import defaultdict

HOST, MASTER_PORT = "127.0.0.1", 11345
PATIENCE_S = 120
VARINT, DOUBLE, BYTES = 0, 1, 2


def encode(fields):
    """Protocol Buffers from {field number: int, float, text, bytes or another such dict}."""
    encoded = b""
    for number, value in fields.items():
        if isinstance(value, int):
            kind, body = VARINT, _varint(value)
        elif isinstance(value, float):
            kind, body = DOUBLE, struct.pack("<d", value)
        else:
            raw = encode(value) if isinstance(value, dict) else value
            raw = raw.encode() if isinstance(raw, str) else raw
            kind, body = BYTES, _varint(len(raw)) + raw
        encoded += _varint(number << 3 | kind) + body
    return encoded


def decode(data):
    """{field number: its values}. A nested message stays bytes."""
    fields, at = defaultdict(list), 0
    while at < len(data):
        key, at = _read_varint(data, at)
        if key & 7 == DOUBLE:
            (value,), at = struct.unpack_from("<d", data, at), at + 8
        else:
            value, at = _read_varint(data, at)
            if key & 7 == BYTES:
                value, at = data[at : at + value], at + value
        fields[key >> 3].append(value)
    return fields


class Channel:
    """Frames over TCP, each after its length in eight hexadecimal digits."""

    def __init__(self, connection):
        self._socket = connection
        self._socket.settimeout(PATIENCE_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, fields):
        body = encode(fields)
        self._socket.sendall(b"%08x" % len(body) + body)

    def send_packet(self, kind, fields):
        self.send({1: {1: 0, 2: 0}, 2: kind, 3: fields})

    def receive(self):
        return decode(self._read(int(self._read(8), 16)))

    def has_more(self):
        return bool(select.select([self._socket], [], [], 0)[0])

    def _read(self, size):
        data = b""
        while len(data) < size:
            if not (part := self._socket.recv(size - len(data))):
                raise EOFError("Gazebo has gone")
            data += part
        return data


class Master:
    def __init__(self):
        deadline = time.monotonic() + PATIENCE_S
        while (connection := socket.socket()).connect_ex((HOST, MASTER_PORT)):
            connection.close()
            assert time.monotonic() < deadline, "gzserver did not start"
            time.sleep(0.2)
        self._channel = Channel(connection)
        self._server = socket.create_server((HOST, 0))
        self._server.settimeout(PATIENCE_S)
        self._port = self._server.getsockname()[1]

    def subscribe(self, topic, kind):
        subscription = {1: topic, 2: HOST, 3: self._port, 4: kind}
        self._channel.send_packet("subscribe", subscription)
        packet = self._channel.receive()
        while packet[2][0] not in (b"publisher_subscribe", b"publisher_advertise"):
            packet = self._channel.receive()
        publisher = Channel(socket.create_connection((HOST, decode(packet[3][0])[4][0])))
        publisher.send_packet("sub", subscription)
        return publisher

    def advertise(self, topic, kind):
        """Waits for the first subscriber."""
        self._channel.send_packet("advertise", {1: topic, 2: kind, 3: HOST, 4: self._port})
        subscriber = Channel(self._server.accept()[0])
        subscriber.receive()
        return subscriber


def _varint(number):
    return bytes([number & 127 | 128]) + _varint(number >> 7) if number > 127 else bytes([number])


def _read_varint(data, at):
    value = shift = 0
    while data[at] > 127:
        value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
    return value | data[at] << shift, at + 1
