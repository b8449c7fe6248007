# SPDX-License-Identifier: GPL-2.0-only
"""Every command but top, on pack.dts, against the emulator's state."""

import json
import re
import shlex
import shutil
import signal
import time
from pathlib import Path

from guest import BMSCTL, DEVICE, SCRATCH, SIM, Case, read, rows, write
from tap import main

MANUAL = Path(__file__).resolve().parents[3] / "Documentation/bmsctl.md"
CELLS = [f"chip{chip}_cell{cell}" for chip in range(3) for cell in (1, 2, 7, 8)]


def switch_times():
    return {f"chip{chip}_cell{line.split()[0]}": int(line.split()[1]) / 1e9 for chip in range(3)
            for line in read(SIM / f"chip{chip}/switch_times").splitlines()}


def closed_in(seconds):
    """The cells that are discharged during the next moments, and for how long"""
    before = switch_times()
    time.sleep(seconds)
    return {cell: total - before[cell] for cell, total in switch_times().items()
            if total > before[cell]}


def settings():
    names = ["bad_sample_policy", "sampling_frequency", "buffer/enable", "buffer/length",
             "buffer/watermark"]
    return {path: read(path) for path in [*(DEVICE / name for name in names),
                                          *DEVICE.glob("scan_elements/*_en")]}


class Read(Case):
    def test_json_is_the_truth(self):
        self.change(SIM / "chip1/cell7_uv", 4250000)
        self.change(SIM / "chip2/temp1_mdegc", -12500)
        self.change(SIM / "chip0/temp1_fault", "open")
        pack = json.loads(self.tool("read", "--json", status=1))
        channels = {channel["label"]: channel for channel in pack["channels"]}
        for label in [*CELLS, "chip1_temp1", "chip2_temp1", "chip1_die"]:
            self.assert_true_value(label, channels[label]["value"])
        self.assertEqual(channels["chip1_cell7"]["faults"], ["overvoltage"])
        self.assertEqual(channels["chip0_temp1"],
                         {"label": "chip0_temp1", "value": None, "unit": "degC",
                          "faults": ["open"]})
        self.assertEqual(pack["cell"], {"min": 3.301, "min_label": "chip0_cell1", "max": 4.25,
                                        "max_label": "chip1_cell7", "spread": 0.949,
                                        "missing": 0})
        self.assertEqual((pack["temp"]["min_label"], pack["temp"]["missing"]), ("chip2_temp1", 1))

    def test_table_shows_balancing_and_summary(self):
        self.change(DEVICE / "balance_cells", "5-6")
        table = self.tool("read", "chip1_cell*")
        self.assertEqual(re.findall(r"(\S+) .* ok, balancing", table),
                         ["chip1_cell2", "chip1_cell7"])
        self.assertRegex(table, r"minimum +3.3190 V +chip1_cell1\n.*3.3260 V +chip1_cell8\n"
                                r" +spread +0.0070 V\n +total +13.2900 V")

    def test_silent_chain_has_no_values(self):
        self.change(SIM / "reachable", 0)
        table = rows(self.tool("read", "--csv", status=1, says="silent. Check the cable"))
        self.assertEqual({(row[1], row[3]) for row in table[1:]}, {("", "no_data")})

    def test_top_refuses_a_pipe(self):
        self.tool("top", status=2, says="needs a terminal")

    def test_others_may_read_but_not_switch(self):
        nobody = {"program": shutil.copy(BMSCTL, SCRATCH), "user": 65534}
        self.assertIn("3.3010 V", self.tool("read", "chip0_cell1", **nobody))
        for command in (["balance", "chip0_cell1"], ["log"], ["diagnose"]):
            self.tool(*command, status=2, says="Permission denied. Try it with sudo", **nobody)


class Log(Case):
    def setUp(self):
        self.change(DEVICE / "sampling_frequency", 7)
        self.change(DEVICE / "scan_elements/in_temp1_en", 1)
        self.change(DEVICE / "buffer/length", 33)
        self.settings = settings()

    def tearDown(self):
        self.assertEqual(settings(), self.settings)

    def whole_rows(self, text):
        self.assertEqual(text[-1], "\n")
        table = rows(text)
        self.assertEqual({len(row) for row in table}, {len(table[0])})
        return table

    def test_values_pace_and_bad_samples(self):
        self.change(SIM / "chip1/temp1_fault", "short")
        self.change(SIM / "chip0/temp1_mdegc", -7000)
        self.change(SIM / "reachable", 2)
        heading, *table = self.whole_rows(self.tool(
            "log", "-r", 50, "-n", 12, "*_cell*", "*_temp1",
            says="12 scans written, 0 lost, 72 samples left empty"))
        self.assertEqual(heading[:13], ["time", *CELLS])
        self.assertNotIn("High-speed", self.errors)
        for label, *values in list(zip(heading, *table))[1:]:
            self.assertEqual(len(set(values)), 1)
            if label.startswith("chip2") or label == "chip1_temp1":
                self.assertEqual(values[0], "")
            else:
                self.assert_true_value(label, values[0])
        self.assertAlmostEqual(float(table[-1][0]) - float(table[1][0]), 10 / 50, delta=0.01)
        self.assertAlmostEqual(float(table[-1][0]), time.time(), delta=2)

    def test_low_rate(self):
        table = rows(self.tool("log", "--rate", 0.02, "--time", 110, "chip0_cell1"))
        self.assertEqual([row[1] for row in table], ["chip0_cell1"] + 3 * ["3.3010"])

    def test_signals_end_it_at_once(self):
        for number, rate, least in ((signal.SIGINT, 30, 25), (signal.SIGTERM, 0.01, 2)):
            process = self.start("log", "-r", rate, "-o", number.name)
            time.sleep(1.5)
            process.send_signal(number)
            process.wait(1)
            self.finish(process)
            self.assertGreaterEqual(len(self.whole_rows(Path(number.name).read_text())), least)

    def test_full_disk(self):
        self.mount(SCRATCH / "small", "8k")
        self.tool("log", "-r", 30, "-o", "small/log", status=2, says="No space left")
        text = Path("small/log").read_text()
        self.assertGreater(len(text), 8192 - 200)
        self.assertIn(f" {len(self.whole_rows(text)) - 1} scans written", self.errors)

    def test_keeps_a_file_and_another_stream(self):
        write(Path("precious"), "data")
        self.tool("log", "-o", "precious", status=2, says="precious exists")
        self.assertEqual(read(Path("precious")), "data")
        first = self.start("log", "-n", 14, "chip0_cell1")
        time.sleep(1)
        self.tool("log", status=2, says="streamed by another program")
        self.finish(first, says="14 scans written, 0 lost")

    def test_losses_are_counted(self):
        process = self.start("log", "-r", 1, "chip0_cell1")
        time.sleep(2.5)
        process.send_signal(signal.SIGSTOP)
        time.sleep(140)
        process.send_signal(signal.SIGCONT)
        time.sleep(1)
        process.terminate()
        times = [float(row[0]) for row in rows(self.finish(process, says="being lost"))[1:]]
        missing = round(times[-1] - times[0]) + 1 - len(times)
        self.assertGreater(missing, 0)
        self.assertIn(f" {missing} lost", self.errors)

    def test_a_stall_across_the_end_loses_nothing(self):
        process = self.start("log", "-r", 5, "-t", 2.1, "chip0_cell1")
        process.stdout.readline()
        process.send_signal(signal.SIGSTOP)
        time.sleep(4)
        process.send_signal(signal.SIGCONT)
        self.finish(process, says="11 scans written, 0 lost")

    def test_reader_that_leaves(self):
        process = self.start("log", "chip0_cell1")
        process.stdout.readline()
        process.stdout.close()
        self.assertEqual(process.wait(5), 0)


class Balance(Case):
    def tearDown(self):
        self.assertEqual(closed_in(0.5), {})

    def test_named_cells_for_their_time(self):
        timer = DEVICE / "in_voltage3-voltage2_balance_switch_timer"
        self.change(timer, 777)
        process = self.start("balance", "-t", 12, "chip0_cell7", "chip2_cell[12]")
        closed = closed_in(14)
        self.finish(process)
        self.assertEqual(set(closed), {"chip0_cell7", "chip2_cell1", "chip2_cell2"})
        for seconds in closed.values():
            self.assertTrue(11 < seconds <= 12.1, seconds)
        self.assertEqual(read(timer), "777")

    def test_refusals_close_nothing(self):
        before = switch_times()
        for name in ("chip0_cell3", "chip0_temp1"):
            self.tool("balance", "chip0_cell1", name, status=2, says=f"has no cell '{name}'")
        self.tool("balance", status=2, says="takes one of")
        self.change(SIM / "chip2/cell8_uv", 2000000)
        self.tool("balance", "chip0_cell1", "chip2_cell8", status=1, says="under the floor")
        self.tool("balance", "--spread", 10, status=1, says="chip2_cell8 has 2.000 V")
        self.change(SIM / "reachable", 2)
        self.tool("balance", "--spread", 10, status=1, says="chip2_cell1 is at fault (no_data)")
        self.assertEqual(switch_times(), before)

    def test_signals_end_the_discharge(self):
        for number, seconds in ((signal.SIGINT, 0.1), (signal.SIGKILL, 5)):
            process = self.start("balance", "-t", 1000, "chip1_cell8")
            time.sleep(7)
            self.assertEqual(set(closed_in(0.5)), {"chip1_cell8"})
            process.send_signal(number)
            time.sleep(seconds)
            self.assertEqual(closed_in(1), {})

    def test_what_the_driver_ends_stays_ended(self):
        process = self.start("balance", "chip0_cell1", "chip1_cell2")
        process.stdout.readline()
        self.change(SIM / "chip1/die_mdegc", 120000)
        time.sleep(0.5)
        write(SIM / "chip1/die_mdegc", 30000)
        self.finish(process, 1, "chip1_cell2 has been ended")

    def test_another_discharge_is_left_alone_until_stop(self):
        write(DEVICE / "balance_cells", 11)
        self.tool("balance", "chip0_cell1", status=2, says="chip2_cell8 is being discharged")
        self.assertEqual(set(closed_in(0.5)), {"chip2_cell8"})
        self.tool("balance", "--stop")

    def test_down_to_a_spread(self):
        for name, microvolts in (("chip0/cell2", 3400000), ("chip0/cell7", 3390000),
                                 ("chip2/cell1", 3351100), ("chip1/cell1", 3351000)):
            self.change(SIM / f"{name}_uv", microvolts)
        self.tool("balance", "-s", 50, "-t", 2, status=1, says="still 99.0 mV")
        process = self.start("balance", "--spread", 50, "--per-chip", 1)
        self.assertEqual(set(closed_in(3)), {"chip0_cell2", "chip2_cell1"})
        write(SIM / "chip0/cell2_uv", 3350000)
        write(SIM / "chip2/cell1_uv", 3350000)
        time.sleep(1.5)
        self.assertEqual(set(closed_in(2)), {"chip0_cell7"})
        write(SIM / "chip0/cell7_uv", 3340000)
        self.assertIn("50.0 mV: done", self.finish(process))


class Diagnose(Case):
    def test_findings_come_and_go(self):
        self.change(SIM / "chip1/open_wires", "0x80")
        self.change(SIM / "chip0/cell2_uv", 4300000)
        self.change(SIM / "chip0/temp1_fault", "short")
        self.change(SIM / "chip2/fail_cell_test", 1)
        self.assertEqual(self.tool("diagnose", status=1).splitlines(), [
            "chip 0, cell 2 is over its voltage limit (4.3000 V)",
            "chip 0, temp1 is shorted: check the sensor and its wires",
            "chip 1, wire C7 is open",
            "chip 2 failed its self-test"])
        self.doCleanups()
        self.assertEqual(self.tool("diagnose"), "No fault found in 3 chips with 12 cells.\n")

    def test_cut_cable(self):
        self.change(SIM / "reachable", 1)
        self.assertRegex(self.tool("diagnose", status=1), r"\Achips 1 to 2 do not answer.*\n\Z")


class Manual(Case):
    def test_its_commands_work(self):
        commands = re.findall(r"^bmsctl (.*)", MANUAL.read_text(), re.MULTILINE)
        self.assertTrue(commands)
        for command in commands:
            self.tool(*shlex.split(command))


class Remote(Case):
    def test_every_command(self):
        self.tool("--uri=ip:127.0.0.1", "list", status=2, says="Does iiod run there?")
        server, uri = self.serve()
        before = settings()
        for label, value, *_ in rows(self.tool(uri, "read", "--csv", "*_cell*"))[1:13]:
            self.assert_true_value(label, value)
        self.assertIn("No fault", self.tool(uri, "diagnose"))

        # Another client comes between two scans, and shortens iiod's timeout.
        log = self.start(uri, "log", "-r", 0.1, "chip2_cell7", "chip1_temp1")
        time.sleep(12)
        balance = self.start(uri, "balance", "-t", 7, "chip1_cell2")
        self.assertAlmostEqual(closed_in(9)["chip1_cell2"], 7, delta=0.5)
        self.finish(balance)
        time.sleep(15)
        log.terminate()
        table = rows(self.finish(log, says="iiod timed out 1 time,"))
        self.assertGreater(len(table), 4)
        for _, cell, temperature in table[1:]:
            self.assert_true_value("chip2_cell7", cell)
            self.assert_true_value("chip1_temp1", temperature)
        for name in ("bad_sample_policy", "sampling_frequency", "buffer/enable"):
            self.assertEqual(read(DEVICE / name), before[DEVICE / name])

        balance = self.start(uri, "balance", "chip1_cell2")
        self.assertIn("chip1_cell2", closed_in(3))
        server.kill()
        self.finish(balance, 2, "connection to iiod is lost")
        time.sleep(5)
        self.assertEqual(closed_in(1), {})


class Gone(Case):
    def test_unbinding_ends_a_log(self):
        self.assertEqual(read(SIM / "violations"), "0")
        process = self.start("log", "chip0_cell1")
        time.sleep(1)
        write(Path("/sys/bus/spi/devices/spi0.0/driver/unbind"), "spi0.0")
        self.finish(process, 2, "The device has gone")
        self.tool("read", status=2, says="no battery monitor found")


main(Read, Log, Balance, Diagnose, Manual, Remote, Gone)
