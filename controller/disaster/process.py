"""A domain controller's process. SIGHUP reads the configuration again, which brings the alert."""

import gc
import logging
import sys
import time
from pathlib import Path
from typing import NoReturn

from controller.channel import listen
from controller.config import Listen
from controller.disaster.app import DomainController
from controller.disaster.config import Config
from controller.status_socket import serve_status
from controller.worker import Worker, start_log


def run(path: Path) -> NoReturn:
    start_log(logging.WARNING)
    config, worker = (
        Config.model_validate_json(path.read_bytes()),
        Worker(time.time, batch_size=200),
    )
    controller = DomainController(config, worker.inbox)

    def reload() -> None:
        controller.config = Config.model_validate_json(path.read_bytes())

    worker.on_sighup(reload)
    listen(Listen(address=config.sites[config.node].address, port=config.port), worker.inbox)
    serve_status(config.status_socket, lambda: controller.status)  # replaced whole, never changed
    gc.freeze()
    while True:
        worker.handle_batch(controller.handle, controller.step(time.time()))


if __name__ == "__main__":
    run(Path(sys.argv[1]))
