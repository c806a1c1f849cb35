"""A client written from docs/protocol.md alone. It uses ZeroMQ and the schema, and nothing else of Betti's."""

import itertools
import subprocess
import time
from pathlib import Path

import zmq
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

PROTO = Path(__file__).resolve().parents[2] / "proto"


def load_schema():
    command = ["protoc", f"-I{PROTO}", "--include_imports", "-o/dev/stdout", "betti/bus.proto", "betti/analysis.proto"]
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(subprocess.check_output(command)).file:
        pool.Add(file)
    return lambda name: message_factory.GetMessageClass(pool.FindMessageTypeByName(f"betti.{name}"))


message_class = load_schema()
Envelope, Event = message_class("Envelope"), message_class("Event")


def quantity(value):
    return {"expression": value} if isinstance(value, str) else {"value": value}


def settings(**values):
    return {name: {"value": quantity(value)} for name, value in values.items()}


class Bus:
    def __init__(self, endpoint, keys=None):
        """`keys` is the public, the secret and the server's key."""
        self.endpoint, self.keys, self.ids = endpoint, keys, itertools.count(1)
        self.socket = self.open(zmq.DEALER, endpoint)
        self.items, self.progress = [], []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def open(self, kind, endpoint):
        socket = zmq.Context.instance().socket(kind)
        socket.linger = 0
        if self.keys:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = (k.encode() for k in self.keys)
        socket.connect(endpoint)
        return socket

    def send(self, model="", **request):
        number = next(self.ids)
        self.socket.send(Envelope(id=number, request={"model": model, **request}).SerializeToString())
        return number

    def receive(self, timeout=120):
        if not self.socket.poll(1000 * max(timeout, 0)):
            raise TimeoutError
        return Envelope.FromString(self.socket.recv())

    def wait(self, number, timeout=120):
        end = time.monotonic() + timeout
        while True:
            envelope = self.receive(end - time.monotonic())
            kind = envelope.WhichOneof("content")
            if envelope.id == number and kind == "reply":
                return envelope.reply
            if envelope.id == number and kind in ("item", "progress"):
                (self.items if kind == "item" else self.progress).append(getattr(envelope, kind))

    def call(self, model="", timeout=120, **request):
        return self.wait(self.send(model, **request), timeout)

    def ask(self, model="", **request):
        reply = self.call(model, **request)
        assert not reply.HasField("error"), reply.error
        return reply

    def set(self, model, **values):
        return self.ask(model, edit={"set": settings(**values)}).report

    def subscribe(self, *topics):
        socket = self.open(zmq.SUB, self.ask(hello={}).welcome.events)
        for topic in topics:
            socket.subscribe(topic)
        return socket

    def follow(self, model, since, last, events):
        """Yields each report after `since`, up to `last`, from a socket subscribed to revisions and heartbeats."""
        while since < last:
            event = Event.FromString(events.recv_multipart()[1]) if events.poll(1500) else None
            if event and event.revision <= since:
                continue
            in_turn = event and event.HasField("report") and event.revision == since + 1
            for report in [event.report] if in_turn else self.ask(model, log={"since": since}).log:
                since = report.revision
                yield report
