"""Ends `labwire send wss` in every way while it stimulates, and sees the stop reach the simulator.

Usage: endings.py LINUX_TOOL [--wine WINE WINDOWS_TOOL] [--runs N]

The simulator is always the Linux tool's. Each line gives the time from the ending until the
simulator had printed the stop. The times are reported and not tested, since load changes them.
"""

import argparse
import os
import queue
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

TIMEOUT_S = 30
STOP = "stop_stimulation"
OPTIONS = """--firmware h03 --range 72 --max-current-ma 3 --max-pulse-width-us 250
    --max-charge-nc 700 --max-rate-hz 50""".split()
MESSAGES = b"""
{"type":"set_up","channels":{"1":{"outputs":["source","sink","unused","unused"],"period_ms":20}}}
{"type":"start_stimulation"}
{"type":"update","channel":1,"current_ma":2.5,"pulse_width_us":200}
{"wait_s":600}
"""

Process = subprocess.Popen[bytes]


class NeverPrinted(Exception):
    """The simulator has not printed these words in time."""


class Simulator:
    """`labwire sim wss`, and the lines that it prints, each with its time of arrival."""

    def __init__(self, tool: str, options: list[str]) -> None:
        self.process = subprocess.Popen([tool, "sim", "wss", *options], stdout=subprocess.PIPE)
        self.lines: queue.Queue[tuple[float, str]] = queue.Queue()
        threading.Thread(target=self.read, daemon=True).start()
        self.port = self.lines.get(timeout=TIMEOUT_S)[1].strip()

    def read(self) -> None:
        assert self.process.stdout
        for line in self.process.stdout:
            self.lines.put((time.monotonic(), line.decode()))

    def wait_for(self, words: str) -> float:
        deadline = time.monotonic() + TIMEOUT_S
        while (left := deadline - time.monotonic()) > 0:
            with suppress(queue.Empty):
                at, line = self.lines.get(timeout=left)
                if words in line:
                    return at
        raise NeverPrinted(words)


@dataclass
class Ending:
    name: str
    # Ends the tool, and says when.
    end: Callable[[Process], float]
    # Whether the tool itself stops the unit and finishes its recording.
    is_orderly: bool = False
    is_tcp: bool = False
    is_suspension: bool = False
    # How often a missing stop may be put down to the system, and the run repeated.
    repeats: int = 0


def send(number: signal.Signals) -> Callable[[Process], float]:
    def end(tool: Process) -> float:
        at = time.monotonic()
        os.killpg(tool.pid, number)
        return at

    return end


def close_console(wine: str) -> Callable[[Process], float]:
    def end(_: Process) -> float:
        with subprocess.Popen([wine, "C:/close_console.exe"], stdout=subprocess.PIPE) as closer:
            assert closer.stdout and closer.stdout.readline(), "no console was closed"
            return time.monotonic()

    return end


def time_stop(ending: Ending, linux_tool: str, tool_command: list[str], folder: Path) -> float:
    simulator = Simulator(linux_tool, ["--tcp", "0"] if ending.is_tcp else [])
    port, recording = simulator.port, folder / "run.rec"
    if tool_command != [linux_tool] and not ending.is_tcp:
        link = Path(os.environ["WINEPREFIX"], "com12")
        link.unlink(missing_ok=True)
        link.symlink_to(port)
        port = "COM12"
    tool = subprocess.Popen(
        [*tool_command, "send", "wss", "--port", port, "--record", recording.name, *OPTIONS],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        cwd=folder,
        start_new_session=True,
    )
    try:
        assert tool.stdin
        tool.stdin.write(MESSAGES)
        tool.stdin.flush()
        simulator.wait_for("pw=[200")
        time.sleep(0.3)
        ended_at = ending.end(tool)
        stopped_at = simulator.wait_for(STOP)
        assert stopped_at > ended_at - 0.1, "the unit was stopped before the tool was ended"
        if ending.is_suspension:
            os.killpg(tool.pid, signal.SIGCONT)
        errors = tool.communicate(timeout=TIMEOUT_S)[1].decode()
        if ending.is_orderly:
            assert recording.read_text().endswith(" end\n"), "the recording has no end"
        if ending.is_suspension:
            assert tool.returncode == 1 and "suspended" in errors, errors
            assert "note the program was suspended" in recording.read_text()
        return stopped_at - ended_at
    except BaseException:
        tool.kill()
        print(f"{ending.name} failed. The tool said: {tool.communicate()[1]!r}")
        raise
    finally:
        simulator.process.terminate()
        simulator.process.wait()


def time_stop_ms(ending: Ending, linux_tool: str, tool_command: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        try:
            return 1000 * time_stop(ending, linux_tool, tool_command, Path(folder))
        except NeverPrinted as error:
            if ending.repeats == 0 or error.args != (STOP,):
                raise
    print(f"{ending.name}: no stop came, so the run is repeated", flush=True)
    return time_stop_ms(replace(ending, repeats=ending.repeats - 1), linux_tool, tool_command)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("linux_tool", type=os.path.abspath)
    parser.add_argument("--wine", nargs=2, metavar=("WINE", "WINDOWS_TOOL"), type=os.path.abspath)
    parser.add_argument("--runs", type=int, default=1)
    arguments = parser.parse_args()

    endings = [
        Ending("Ctrl-C", send(signal.SIGINT), is_orderly=True),
        Ending("kill", send(signal.SIGKILL)),
        # If a process is killed inside a send, Wine 8 holds up all later sends on that socket.
        Ending("kill, over TCP", send(signal.SIGKILL), is_tcp=True, repeats=3 if arguments.wine else 0),
        Ending("suspension", send(signal.SIGSTOP), is_suspension=True),
    ]
    if arguments.wine:
        endings.append(Ending("console closed", close_console(arguments.wine[0]), is_orderly=True))
    else:
        endings.append(Ending("Ctrl-\\", send(signal.SIGQUIT), is_orderly=True))
        endings.append(Ending("abort", send(signal.SIGABRT)))

    command = arguments.wine or [arguments.linux_tool]
    for ending in endings:
        times_ms = [time_stop_ms(ending, arguments.linux_tool, command) for _ in range(arguments.runs)]
        median, longest = statistics.median(times_ms), max(times_ms)
        print(f"{ending.name}: stopped after {median:.0f} ms (median), {longest:.0f} ms at most", flush=True)


if __name__ == "__main__":
    main()
