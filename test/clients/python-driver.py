"""The driver for floatwire.py. conformance.js describes its modes, and remote-control.js the mode `remote`."""

from __future__ import annotations

import errno
import os
import signal
import socket
import sys
import threading
import time
from array import array
from itertools import cycle
from pathlib import Path
from typing import Any

from floatwire import Consumer, FloatwireError, Frame, Producer

real_lookup, real_send = socket.getaddrinfo, socket.socket.send
write_errors = cycle([errno.ENOBUFS, errno.EINTR, errno.EAGAIN, 0])


def lookup(host: str, port: int, **options: Any) -> Any:
    if host == "stuck.test":
        print("resolving")
        threading.Event().wait(60)
    ports = [int(host.split(".")[0]), port] if host.endswith(".test") else [port]
    return [found for each in ports for found in real_lookup("127.0.0.1", each, **options)]


def flaky_send(link: socket.socket, data: bytearray, flags: int) -> int:
    if code := next(write_errors):
        raise OSError(code, os.strerror(code))
    return real_send(link, data[: len(data) - len(data) // 4], flags)


def show(frame: Frame | None) -> str:
    if not frame:
        return "none"
    age, data = round(frame.age * 1000), frame.values.tobytes().hex()
    return f"frame {frame.seq} {frame.missed} {age} {data} {int(frame.reset)} {frame.time:.6f}"


def produce(port: str, id: str, key_list: str, file: str, hz: str, backlog: str = "") -> None:
    keys = key_list.split(",")
    values = array("f", Path(file).read_bytes())
    with Producer(f"127.0.0.1:{port}", id, keys, backlog=int(backlog or 1 << 20)) as producer:
        for at in range(0, len(values), len(keys)):
            producer.send(values[at : at + len(keys)], wait=0 if backlog else 60)
            if float(hz) > 0:
                time.sleep(1 / float(hz))
        print("sent")
        print("flushed", int(producer.flush(60)), producer.dropped, producer.unconfirmed)


def consume(port: str, id: str, delivery: Any, count: str, hz: str = "0") -> None:
    counts = [int(part) for part in count.split("+")]
    keys = None
    with Consumer(f"127.0.0.1:{port}", id, delivery=delivery) as consumer:
        for taken, frame in zip(range(1, sum(counts) + 1), consumer):
            if frame.keys != keys:
                keys = frame.keys
                print("keys", ",".join(keys))
            print(show(frame))
            if float(hz) > 0 and taken < counts[0]:
                time.sleep(1 / float(hz))


def watch(port: str, id: str, count: str) -> None:
    with Consumer(f"127.0.0.1:{port}", id) as consumer:
        for change in range(1, int(count) + 1):
            while consumer.online != bool(change % 2):
                time.sleep(0.001)
            print("online", change % 2)


def obey(client: Any, command: str, *numbers: str) -> str:
    if command == "send":
        client.send(map(float, numbers[1:]), time=time.time() - float(numbers[0]))
    elif command == "flush":
        return "ok" if client.flush(float(numbers[0])) else "unconfirmed"
    elif command == "next":
        return show(client.next(float(numbers[0])))
    elif command == "latest":
        return show(client.latest())
    elif command == "error":
        return f"error {client.error.code} {client.error.message}" if client.error else "none"
    elif command == "close":
        client.close()
    else:
        return str(int(getattr(client, command)))
    return "ok"


def remote(role: str, hub: str, id: str, *pairs: str) -> None:
    parsers: dict[str, Any] = {"keys": lambda text: text.split(","), "rate": float, "backlog": int}
    options = {name: parsers.get(name, str)(value) for name, value in (pair.split("=") for pair in pairs)}
    client: Any = Producer(hub, id, **options) if role == "producer" else Consumer(hub, id, **options)
    for line in sys.stdin:
        try:
            answer = obey(client, *line.split())
        except FloatwireError as error:
            answer = f"error {error.code} {error.message}"
        sys.stdout.write(f"> {answer}\n")
    client.close(0) if role == "producer" else client.close()


setattr(socket, "getaddrinfo", lookup)
if "FLAKY_WRITES" in os.environ:
    setattr(socket.socket, "send", flaky_send)
signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # As in a program that embeds Python.
modes: dict[str, Any] = {"produce": produce, "consume": consume, "watch": watch, "remote": remote}
try:
    modes[sys.argv[1]](*sys.argv[2:])
    print("done")
except FloatwireError as failure:
    print("error", failure.code)
