"""A little of dqlite's wire protocol, since its shell cannot add or promote a node."""

from __future__ import annotations

import socket
import struct
from enum import IntEnum
from io import BytesIO
from typing import Union

Value = Union[int, float, str, None]

FAILURE, MORE_ROWS, LAST_ROW = 0, b"\xee" * 8, b"\xff" * 8
VOTER = 0


class Request(IntEnum):
    LEADER = 0
    OPEN = 3
    EXECUTE = 8
    QUERY = 9
    ADD = 12
    ASSIGN = 13
    TRANSFER = 17


class Refused(Exception):
    """The node's answer, with SQLite's error code and message."""


def encode(field: int | str) -> bytes:
    """Everything is in words of 8 bytes."""
    if isinstance(field, int):
        return struct.pack("<Q", field)
    text = field.encode()
    return text + bytes(8 - len(text) % 8)


class Answer(BytesIO):
    def integer(self) -> int:
        return int.from_bytes(self.read(8), "little", signed=True)

    def text(self) -> str:
        text = self.read(8)
        while text[-1]:
            text += self.read(8)
        return text.partition(b"\0")[0].decode()

    def value(self, kind: int) -> Value:
        if kind == 2:
            return float(struct.unpack("<d", self.read(8))[0])
        if kind == 3:
            return self.text()
        if kind not in (1, 5):
            raise ValueError(f"this client does not read values of type {kind}")
        number = self.integer()
        return number if kind == 1 else None


class Client:
    def __init__(self, port: int) -> None:
        with socket.create_connection(("127.0.0.1", port), timeout=60) as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.stream = connection.makefile("rwb")
        self.stream.write(encode(1))  # The protocol's version.

    def ask(self, request: Request, *fields: int | str) -> Answer:
        body = b"".join(map(encode, fields))
        self.stream.write(struct.pack("<IB3x", len(body) // 8, request) + body)
        self.stream.flush()
        return self.receive()

    def receive(self) -> Answer:
        if len(header := self.stream.read(8)) < 8:
            raise ConnectionResetError("the node has gone")
        words, kind = struct.unpack("<IB3x", header)
        answer = Answer(self.stream.read(8 * words))
        if kind == FAILURE:
            raise Refused(answer.integer(), answer.text())
        return answer

    def open(self, database: str) -> Client:
        self.ask(Request.OPEN, database, 0, "volatile")
        return self

    def execute(self, sql: str) -> None:
        self.ask(Request.EXECUTE, 0, sql)

    def query(self, sql: str) -> list[tuple[Value, ...]]:
        rows, answer = [], self.ask(Request.QUERY, 0, sql)
        while True:
            names = [answer.text() for _ in range(answer.integer())]
            while (first := answer.read(8)) not in (MORE_ROWS, LAST_ROW):
                kinds = int.from_bytes(first + answer.read((len(names) - 1) // 16 * 8), "little")
                rows.append(tuple(answer.value(kinds >> 4 * at & 15) for at in range(len(names))))
            if first == LAST_ROW:
                return rows
            answer = self.receive()

    def close(self) -> None:
        self.stream.close()
