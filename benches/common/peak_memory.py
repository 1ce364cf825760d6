"""Runs a command that prints a JSON object, and prints that with `peak_bytes` added. For Linux."""

import json
import resource
import subprocess
import sys


def main(command: list[str]) -> None:
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    peak_bytes = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(json.dumps({**json.loads(output), "peak_bytes": peak_bytes}))


if __name__ == "__main__":
    main(sys.argv[1:])
