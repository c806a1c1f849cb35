"""Serves the page, with a session for each browser."""

import threading

import viser

from betti.connection import Address
from betti.view import palette
from betti.view.session import Session


def serve(address: Address, model: str, host: str, port: int, read_only: bool, stopping: threading.Event) -> None:
    server = viser.ViserServer(host, port, label="Betti", verbose=False)
    server.gui.configure_theme(
        control_width="large", show_logo=False, show_share_button=False, brand_color=palette.BRAND
    )
    server.gui.main_panel.dock_right()
    server.initial_camera.position, server.initial_camera.fov = (1.3, -1.6, 1.0), 0.55
    sessions: dict[int, Session] = {}

    @server.on_client_connect
    def begin(client: viser.ClientHandle) -> None:
        sessions[client.client_id] = Session(client, address, model, read_only)
        threading.Thread(target=sessions[client.client_id].run, daemon=True).start()

    @server.on_client_disconnect
    def end(client: viser.ClientHandle) -> None:
        if session := sessions.pop(client.client_id, None):
            session.closed.set()

    print(f"Serving {model} at http://{host}:{server.get_port()}", flush=True)
    stopping.wait()
    for session in list(sessions.values()):
        session.closed.set()
    server.stop()
