"""A real Dask scheduler and worker processes, all on loopback."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask_cluster(folder, worker_count=2):
    processes = []

    def start(*arguments):
        with (folder / f"dask-{len(processes)}.log").open("w") as log:
            command = [sys.executable, "-m", "dask", *map(str, arguments), *_LOOPBACK]
            processes.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        return processes[-1]

    def wait_for(look):
        deadline = time.monotonic() + 120
        while not (found := look()):
            assert time.monotonic() < deadline
            assert all(process.poll() is None for process in processes)
            time.sleep(0.1)
        return found

    file = folder / "scheduler.json"
    try:
        scheduler = start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        flags = ["--no-nanny", "--nthreads", 1, "--local-directory", folder]
        workers = [start("worker", address, *flags) for _ in range(worker_count)]
        if workers:
            from distributed import Client

            with Client(address, set_as_default=False) as client:
                wait_for(lambda: len(client.nthreads()) == worker_count)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)
    finally:
        for process in processes:
            process.kill()
            process.wait()
