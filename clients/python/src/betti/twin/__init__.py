"""betti-twin: bridges sensors on MQTT to a model."""

import argparse
import logging
import signal
import sys
from pathlib import Path

import betti
from betti.twin.config import read_config


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="betti-twin",
        description="Turns sensor samples on MQTT into a model's probe stresses and requirement alarms.",
        epilog="Example: betti-twin examples/twin.toml",
    )
    parser.add_argument("config", type=Path, help="a TOML file that maps topics to load parameters")
    parser.add_argument("--version", action="version", version=f"%(prog)s {betti.__version__}")
    path = parser.parse_args().config
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    try:
        from betti.twin.bridge import Bridge
    except ImportError as error:
        sys.exit(f"betti-twin: {error}; install betti[twin]")
    try:
        config = read_config(path)
        bus = betti.connect(config.connect, key=config.key, server_key=config.server_key, patience=3)
        bridge = Bridge(config, bus[config.model])
    except (OSError, ValueError, betti.BettiError) as error:
        parser.exit(2, f"betti-twin: {path}: {error}\n")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: bridge.stopping.set())
    with bus:
        bridge.run()
