"""A broker in the test's own loop that misbehaves on purpose. It speaks just enough MQTT 3.1.1."""

import asyncio
import socket
from contextlib import asynccontextmanager, closing, suppress

from stridewatch_runtime import BrokerAddress

SUBSCRIBE = 8
CONNACK = b"\x20\x02\x00\x00"


async def read_header(reader):
    """The next packet's kind and length."""
    kind, length = (await reader.readexactly(1))[0] >> 4, 0
    for shift in range(0, 28, 7):
        [byte] = await reader.readexactly(1)
        length |= (byte & 127) << shift
        if byte < 128:
            break
    return kind, length


async def read_packet(reader):
    kind, length = await read_header(reader)
    return kind, await reader.readexactly(length)


async def greet(reader, writer):
    await read_packet(reader)
    writer.write(CONNACK)


def published(topic, payload=b"{}"):
    body = len(topic).to_bytes(2) + topic.encode() + payload
    return bytes([0x30, len(body)]) + body


def subscription_answer(request, refuses):
    """`refuses` is asked about each filter."""
    codes, rest = b"", request[2:]
    while rest:
        end = 2 + int.from_bytes(rest[:2])
        codes += b"\x80" if refuses(rest[2:end].decode()) else rest[end : end + 1]
        rest = rest[end + 1 :]
    return bytes([0x90, 2 + len(codes)]) + request[:2] + codes


@asynccontextmanager
async def scripted_broker(script):
    """Gives its address. `script(reader, writer)` answers each client."""

    async def answer(reader, writer):
        with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
            await script(reader, writer)

    server = await asyncio.start_server(answer, "127.0.0.1", 0)
    server.sockets[0].setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)
    with closing(server):
        yield BrokerAddress(*server.sockets[0].getsockname())
