"""Unmodified pysciencemode drives `labwire sim sciencemode2`. Argument: the labwire binary.

That client takes any frame for success, so the verdict comes from the simulator's traffic.
"""

import json
import multiprocessing
import subprocess
import sys
import threading
import time
from typing import Any

from pysciencemode import Channel, Device, Modes, Rehastim2, _Motomed


def ride(port: str, trains: bool) -> None:
    stimulator = Rehastim2(port=port)
    if trains:
        # With `with_motomed=True` its constructor waits for a thread that it has not started.
        stimulator.motomed = _Motomed(stimulator)
        stimulator.is_motomed_connected = True
        stimulator.motomed.start_basic_training(arm_training=False)
        stimulator.motomed.set_speed(30)
        time.sleep(0.3)
        assert stimulator.get_motomed_angle() > 0
    channel = Channel(Modes.SINGLE, 2, amplitude=10, pulse_width=300, device_type=Device.Rehastim2)
    stimulator.init_channel(stimulation_interval=25, list_channels=[channel])
    stimulator.start_stimulation()
    channel.set_amplitude(20)
    stimulator.start_stimulation(upd_list_channels=[channel])
    stimulator.end_stimulation()
    if trains:
        stimulator.motomed.stop_training()
    stimulator.disconnect()
    # Its reader outlives the call, and would fail on a closed port.
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()
    stimulator.close_port()


def check(labwire: str, options: list[str], trains: bool) -> None:
    command = [labwire, "sim", "sciencemode2", "--json", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        assert simulator.stdout
        try:
            port = simulator.stdout.readline().strip()
            for _ in range(2):
                client = multiprocessing.Process(target=ride, args=(port, trains), daemon=True)
                client.start()
                client.join(timeout=30)
                assert client.exitcode == 0, "pysciencemode failed or hung"
        finally:
            simulator.terminate()
        traffic: list[dict[str, Any]] = [json.loads(line) for line in simulator.stdout]

    starts = [line["pulses"] for line in traffic if line["type"] == "start_channel_list_mode"]
    sent = [(pulse["current_ma"], pulse["pulse_width_us"]) for (pulse,) in starts]
    assert sent == [(10, 300), (20, 300)] * 2, sent
    acks = [(line["command"], line["result"]) for line in traffic if line["type"] == "ack"]
    steps = [f"{step}_channel_list_mode" for step in ("stop", "init", "start", "start", "stop")]
    if trains:
        steps = ["start_basic_training", "set_speed", *steps, "stop_basic_training"]
    assert acks == [(step, "ok") for step in steps] * 2, acks
    assert any(line["type"] == "actual_values" for line in traffic) == trains
    print(f"pysciencemode agrees, twice in a row: options {options}, training {trains}")


if __name__ == "__main__":
    check(sys.argv[1], [], trains=False)
    check(sys.argv[1], [], trains=True)
    check(sys.argv[1], ["--no-motomed"], trains=False)
