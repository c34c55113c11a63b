"""The command of every rule: hands its job to the run's job server or, where there is none, becomes the runner.

It is run as a file, without the site's packages, so that it starts in a hundredth of a second.
"""

import json
import os
import signal
import socket
import sys


def main(log: str) -> int:
    """Returns the job's exit status. The job's description comes from standard input."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    environment = json.loads(os.environ["SEISMAKE_JOB_ENVIRONMENT"])
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect("\0" + os.environ["SEISMAKE_JOB_SERVER"])
        except (KeyError, OSError):
            command = [sys.executable, "-P", "-m", "seismake.pipeline._job.runner", log]
            os.execve(sys.executable, command, os.environ | environment)
        server.sendall(json.dumps({"log": log, "description": json.load(sys.stdin)}).encode() + b"\n")
        # The server ends the job if this process goes first.
        status = int(server.recv(8) or -signal.SIGKILL)
    if status < 0:
        with open(log, "a") as file:  # noqa: PTH123
            print(f"it was ended by {signal.Signals(-status).name}; a machine short of memory does that", file=file)
    return 1 if status < 0 else status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
