"""betti-view: shows a model in the browser."""

import argparse
import signal
import sys
import threading
from pathlib import Path

import betti


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="betti-view",
        description="Shows a model in the browser, follows its revisions, and edits it.",
        epilog="Examples: betti-view examples/bracket.json; betti-view --connect ipc://store/bus bracket",
    )
    parser.add_argument("model", help="a model's name on the daemon; or a .json file, for a private daemon")
    parser.add_argument("--connect", metavar="ENDPOINT", help="the daemon (default: $BETTI_CONNECT)")
    parser.add_argument("--key", metavar="FILE", help="your CURVE key (default: $BETTI_KEY)")
    parser.add_argument("--server-key", metavar="KEY", help="the daemon's public key (default: $BETTI_SERVER_KEY)")
    parser.add_argument("--host", default="127.0.0.1", help="to serve on; anyone who reaches it acts with your key")
    parser.add_argument("--port", type=int, default=8080, help="or the next that is free (default: 8080)")
    parser.add_argument("--read-only", action="store_true", help="offer no edits")
    parser.add_argument("--version", action="version", version=f"%(prog)s {betti.__version__}")
    return parser.parse_args()


def main() -> None:
    given, stopping = _arguments(), threading.Event()
    try:
        from betti.view.server import serve
    except ImportError as error:
        sys.exit(f"betti-view: {error}; install betti[view]")
    private = not given.connect and Path(given.model).suffix.lower() == ".json"
    try:
        with (
            betti.local()
            if private
            else betti.connect(given.connect, key=given.key, server_key=given.server_key) as bus
        ):
            name = bus.create(given.model).name if private else bus[given.model].show().model
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: stopping.set())
            serve(bus.connection.address, name, given.host, given.port, given.read_only, stopping)
    except betti.BettiError as error:
        sys.exit(f"betti-view: {error}")
