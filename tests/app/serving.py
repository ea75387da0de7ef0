"""`btm app` as a real process."""

from contextlib import contextmanager

import psutil

from tests.system.processes import free_port, start_btm, wait_for


@contextmanager
def serving(root):
    """The running server, with its `address`. Stopping it must leave no process."""
    port = free_port()
    with start_btm(root, "app", "--no-open", "--port", port, log=f"app-{port}.log") as server:
        server.address, server.root = f"http://127.0.0.1:{port}", root
        server.wait_to_say(server.address)
        yield server
        if server.process.poll() is None:
            workers = workers_of(server)
            server.process.terminate()
            assert server.wait() == 0, server.output
            wait_until_gone(workers)


def workers_of(server):
    return psutil.Process(server.process.pid).children(recursive=True)


def wait_until_gone(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(is_gone, processes)), "the worker to end")
