"""Runs the Python programs, and a broker for the twin."""

import json
import queue
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from paho.mqtt import client as mqtt

from support.programs import until

SCRIPTS = Path(sys.executable).parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(*command, **options):
    with subprocess.Popen([str(word) for word in command], **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def broker(folder, port):
    (folder / "broker.conf").write_text(
        f"listener {port} 127.0.0.1\nallow_anonymous true\nlog_type error\nmax_queued_messages 100000\n"
    )
    with running(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", folder / "broker.conf"):
        until(lambda: is_open(port))
        yield


def twin(folder, port, endpoint, model, *sensors):
    tables = "".join(
        "[[sensor]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in sensor.items())
        for sensor in sensors
    )
    (folder / "twin.toml").write_text(
        f'model = "{model}"\nconnect = "{endpoint}"\nprefix = "twin"\n[broker]\nport = {port}\n{tables}'
    )
    return running(SCRIPTS / "betti-twin", folder / "twin.toml")


class Plant:
    """Sends samples, and hears what the twin says."""

    def __init__(self, port):
        self.heard = {kind: queue.SimpleQueue() for kind in ("status", "probes", "alarms", "rejected")}
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe("twin/#")
        self.client.on_message = lambda _, __, message: self.heard[message.topic[5:]].put(message.payload)
        self.client.connect("127.0.0.1", port)
        self.send = self.client.publish

    def __enter__(self):
        self.client.loop_start()
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def next(self, kind, **wanted):
        while not wanted.items() <= (content := json.loads(self.heard[kind].get(timeout=60))).items():
            pass
        return content
