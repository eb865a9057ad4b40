"""A RetroFlow controller's process: one working thread that reads the inbox and keeps time."""

import gc
import importlib
import signal
import sys
import time
from pathlib import Path
from typing import Any, NoReturn

from controller.channel import listen
from controller.journal import Journal
from controller.retroflow.app import Controller
from controller.retroflow.peers import Heartbeats
from controller.retroflow.settings import Settings
from controller.status_socket import serve_status
from controller.worker import Worker, start_log


def run(path: Path) -> NoReturn:
    """Serve until a signal ends the process. SIGHUP reads the turns again."""

    def read() -> Settings:
        return Settings.model_validate_json(path.read_bytes())

    def describe() -> dict[str, Any]:
        controller.step(time.monotonic())  # or it might tell of a state that it is about to leave
        return controller.describe()

    start_log()
    settings, worker = read(), Worker(time.monotonic, batch_size=50)
    if settings.failover.method == "optimal":  # loading the solver is no part of a takeover
        importlib.import_module("scipy.optimize")
    controller = Controller(settings, Journal(settings.journal))
    worker.on_sighup(lambda: controller.reconfigure(read()))
    heartbeats = Heartbeats(settings, controller.peers, lambda: worker.schedule(lambda: None))
    listen(settings.listen, worker.inbox)
    serve_status(settings.status_socket, describe, worker.schedule)
    gc.freeze()
    while True:
        due = controller.step(time.monotonic())
        heartbeats.announce(controller.heartbeat)
        worker.handle_batch(controller.handle, due)


if __name__ == "__main__":
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    run(Path(sys.argv[1]))
