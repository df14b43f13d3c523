"""Runs espemg in forks of one process that has imported the large libraries, which a new process takes seconds to do.

As a program, this file is the client: it takes espemg's arguments. run.sh reaches it through bin/espemg, and a run's
jobs through warm_launcher.sh.
"""

import json
import os
import signal
import socket
import sys

ADDRESS = "ESPEMG_TEST_SOCKET"
LIBRARIES = ["scipy.signal", "scipy.stats", "scipy.ndimage", "numba", "torch", "torch._dynamo", "matplotlib.figure"]
LIBRARIES += ["espemg.cli.main", "espemg.recipe.run", "espemg.inference.model", "espemg.decoding.recogniser"]


def ask(arguments):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(os.environ[ADDRESS])
        socket.send_fds(connection, [b"."], [0, 1, 2])
        connection.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode() + b"\n")
        return int(connection.recv(8) or 137)


def serve(listener):
    import gc
    import importlib
    import select

    select.select([listener], [], [])  # tests that run no command do not wait for the imports
    for name in LIBRARIES:
        importlib.import_module(name)
    sys.modules["numba"].njit(lambda: 0)()  # which sets up its compiler
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        with listener.accept()[0] as connection:
            if not os.fork():
                answer(connection)


def answer(connection):
    import threading
    import traceback

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for target, given in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(given, target)
    sys.stdin, sys.stdout, sys.stderr = map(os.fdopen, range(3), "rww", (-1, -1, 1))
    sys.argv[1:], folder, environment = json.loads(connection.makefile().readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    threading.Thread(target=lambda: connection.recv(1) or os.kill(os.getpid(), signal.SIGKILL), daemon=True).start()
    try:
        from espemg.cli.main import main

        code = main()
    except SystemExit as stop:
        code = stop.code or 0
    except BaseException:
        traceback.print_exc()
        code = 1
    sys.stdout.flush()
    sys.stderr.flush()
    connection.sendall(str(code).encode())
    os._exit(0)


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        serve(socket.socket(fileno=int(sys.argv[2])))
    sys.exit(ask(sys.argv[1:]))
