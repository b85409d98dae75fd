"""pysciencemode's side of the `ratios` program. It answers each line of input with one number."""

import os
import sys
import time
import timeit
from collections.abc import Callable

from pysciencemode import Rehastim2, _Motomed

ACTUAL_VALUES = bytes.fromhex("f0 81 00 81 5d 06 3c 00 5a 00 26 00 11 0f")


def unconnected() -> Rehastim2:
    """With just the state that its own encoder and decoder use."""
    client = Rehastim2.__new__(Rehastim2)
    client.packet_count, client.motomed_values, client.max_motomed_values = 1, None, 100
    client.mode, client.amplitude = [0] * 8, [20 + 2 * n for n in range(8)]
    client.pulse_width = [200 + 20 * n for n in range(8)]
    return client


def seconds_each(work: Callable[[], object]) -> float:
    return timeit.timeit(work, number=200) / 200


def cpu_share(port: str, trains: bool, seconds: float) -> float:
    client = Rehastim2(port=port)
    if trains:
        client.motomed = _Motomed(client)
        client.is_motomed_connected = True
        client.motomed.start_basic_training()
    start = time.process_time()
    time.sleep(seconds)
    return (time.process_time() - start) / seconds


def main() -> None:
    # pysciencemode prints to standard output.
    answers, sys.stdout = sys.stdout, open(os.devnull, "w", encoding="utf-8")
    client = unconnected()
    for line in sys.stdin:
        match line.split():
            case ["encode"]:
                result = seconds_each(client._packet_start_stimulation)
            case ["decode"]:
                result = seconds_each(lambda: client._actual_values_ack(ACTUAL_VALUES))
            case [activity, port, seconds]:
                result = cpu_share(port, activity == "training", float(seconds))
            case _:
                raise ValueError(line)
        print(result, file=answers, flush=True)


if __name__ == "__main__":
    main()
