"""Stop the processes whose numbers are given once standard input closes.

``btm ui`` holds the other end, so its servers end with it even when it is killed.
"""

import signal
import sys

import psutil

from btm_pipeline.cli.servers import stop

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    servers = [psutil.Process(int(pid)) for pid in sys.argv[1:]]
    sys.stdin.read()
    stop(servers)
