# SPDX-License-Identifier: GPL-2.0-only
"""Every command but top, on pack.dts, against the emulator's state."""

import json
import re
import shlex
import shutil
import signal
import struct
import time
from pathlib import Path

from guest import BMSCTL, DEVICE, SCRATCH, SIM, Case, closed_in, read, rows, switch_times, write
from tap import main

CHECKOUT = Path(__file__).resolve().parents[3]
MANUAL = CHECKOUT / "Documentation/bmsctl.md"
CELLS = [f"chip{chip}_cell{cell}" for chip in range(3) for cell in (1, 2, 7, 8)]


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
            status=1, says="12 scans written, 0 lost, 72 samples left empty"))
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

    def test_a_crossed_limit_is_told(self):
        process = self.start("log", "-r", 20, "-t", 2, "*_cell*")
        time.sleep(1)
        write(SIM / "chip1/cell2_uv", 4250000)
        time.sleep(0.06)
        write(SIM / "chip1/cell2_uv", 3320000)
        self.finish(process, 1, "bmsctl: chip1_cell2 is over its limit: 4.2500 V\n"
                                "bmsctl: chip1_cell2 is back within its limits: 3.3200 V\n")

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
        self.assertIn("the lowest of these cells is chip2_cell8, at 2.000 V", self.errors)
        self.tool("balance", "--spread", 10, status=1, says="chip2_cell8 has 2.000 V")
        self.change(SIM / "reachable", 2)
        self.tool("balance", "--spread", 10, status=1, says="chip2_cell1 is at fault (no_data)")
        self.tool("balance", "chip0_cell1", "chip2_cell2", status=1,
                  says="chip2_cell2 has no value (no_data)")
        self.assertIn("only 2 of 3 chips answer", self.errors)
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

    def test_of_two_started_together_one_runs(self):
        cells = ["chip0_cell1", "chip2_cell8"]
        processes = [self.start("balance", "-t", 3, cell) for cell in cells]
        closed = closed_in(5)
        statuses = [process.wait() for process in processes]
        self.assertCountEqual(statuses, [0, 2])
        self.assertEqual(set(closed), {cells[statuses.index(0)]})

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
            "chip 0, cell 2 is over its voltage limit (4.3000 V): stop charging",
            "chip 0, temp1 is shorted: check the sensor and its wires",
            "chip 1, wire C7 is open: check the wire, its connector and its fuse",
            "chip 2 failed its self-test: check its supply, and replace it if it fails again"])
        self.doCleanups()
        self.assertEqual(self.tool("diagnose"), "No fault found in 3 chips with 12 cells.\n")
        self.assertIn("not tested: the balancing switches", self.errors)

    def test_one_cause_is_one_line(self):
        for number, cell in enumerate(CELLS[4:]):
            self.change(SIM / f"{cell.replace('_', '/')}_uv", 4300000 + 1000 * number)
        findings = json.loads(self.tool("diagnose", "--json", status=1))["findings"]
        self.assertEqual(findings, [{
            "fault": "overvoltage", "chips": [1, 2], "advice": "stop charging",
            "text": "chips 1 to 2, cell1 to cell8: each is over its voltage limit "
                    "(4.3000 to 4.3070 V)"}])

    def test_an_end_wire_that_others_hide_is_named(self):
        for chip, wires in enumerate((0x007, 0x1c4, 0x1ff)):
            self.change(SIM / f"chip{chip}/open_wires", hex(wires))
        self.assertEqual(self.tool("diagnose", status=1).splitlines(), [
            "chip 0, wires C1,C2 are open, and C0 may be: check their connector",
            "chip 1, wires C2,C7 are open, and C8 may be: check their connector",
            "chip 2, wires C1,C2,C7 are open, and C0 and C8 may be: check their connector"])

    def test_every_word_of_the_drivers_has_a_meaning(self):
        abi = CHECKOUT / "Documentation/ABI"
        faults = read(abi / "sysfs-bus-iio-battery-monitor").partition("Later releases")[0]
        words = re.findall(r"\w+", " ".join(re.findall(r"^\t\t([a-z_, ]+?)(?:  |$)", faults, re.M)))
        words += re.search(r"Safety: (.*?)\.\s+Permanent: (.*?)\.",
                           read(abi / "sysfs-bus-iio-bq769x2"), re.S).expand(r"\1 \2").split()
        self.assertGreater(len(words), 55)
        known = re.findall(r'FAULT\("(\w+)"', read(CHECKOUT / "tools/bmsctl/meanings.c"))
        self.assertEqual(set(words) - set(known), set())

    def test_cut_cable(self):
        self.change(SIM / "reachable", 1)
        self.assertRegex(self.tool("diagnose", status=1), r"\Achips 1 to 2 do not answer.*\n\Z")


class Others(Case):
    def test_every_command_tells_of_a_dead_chain(self):
        self.change(SIM / "reachable", 0)
        for command in (["list"], ["read"], ["log", "-n", 2], ["diagnose"], ["link"], ["limits"],
                        ["balance", "--stop"], ["balance", "-s", 5], ["balance", "chip0_cell1"]):
            self.tool(*command, status=1)

    def test_limits_reach_the_driver_or_none_does(self):
        files = sorted(DEVICE.glob("events/*_thresh_*_value"))
        before = [read(path) for path in files]
        for path, value in zip(files, before):
            self.addCleanup(write, path, value)
        self.assertEqual(json.loads(self.tool("limits", "--json", "chip0_cell1")),
                         [{"label": "chip0_cell1", "min": None, "max": 4.2, "unit": "V"}])
        self.tool("limits", "--max", 4, "chip0_*", status=2, says="different units")
        self.tool("limits", "--max", 41, "*_cell*", status=2, says="takes limits between")
        self.tool("limits", "--min", 4.3, "*_cell*", status=2, says="over its maximum")
        self.assertEqual([read(path) for path in files], before)

        self.assertEqual(rows(self.tool("limits", "--csv", "--min=-5", "--max", 45.5, "chip1_t*")),
                         [["label", "min", "max", "unit"],
                          ["chip1_temp1", "-5.00", "45.50", "degC"]])
        self.change(SIM / "chip1/temp1_mdegc", -6000)
        self.assertRegex(self.tool("diagnose", status=1), "^chip 1, temp1 is too cold")

    def test_link_counts_damaged_frames(self):
        self.change(SIM / "bit_error_ppb", 1000000)
        self.start("log", "-n", 50, "chip0_cell1").communicate()
        self.doCleanups()
        self.assertGreater(int(read(DEVICE / "crc_errors")), 0)
        self.assertEqual(json.loads(self.tool("link", "--json"))["crc_errors"],
                         int(read(DEVICE / "crc_errors")))
        self.tool("fet", status=2, says="drives no FETs")

    def test_completion(self):
        script = BMSCTL.parents[1] / "share/bash-completion/completions/bmsctl"
        for line, words in (("li", "list limits link"), ("-d ltc6811 diagnose o", "open_wire"),
                            ("balance chip2_c", " ".join(CELLS[8:])), ("fet both o", "on off")):
            offered = self.tool("-c", f'. "$0"; COMP_WORDS=(bmsctl {line}); PATH=/usr/bin; '
                                f'COMP_CWORD={len(line.split())}; _bmsctl; echo ${{COMPREPLY[*]}}',
                                script, program="/bin/bash")
            self.assertCountEqual(offered.split(), words.split())
        for option in re.findall(r"--[a-z-]+", self.tool("--help")):
            self.assertIn(option, read(script))


class Manual(Case):
    def test_its_commands_work(self):
        commands = re.findall(r"^bmsctl (.*)", MANUAL.read_text(), re.MULTILINE)
        self.assertTrue(commands)
        for command in commands:
            self.tool(*shlex.split(command))


class Remote(Case):
    def tearDown(self):
        self.assertEqual(read(SIM / "violations"), "0")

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

    def test_log_leaves_another_client_alone(self):
        _, uri = self.serve()
        self.change(DEVICE / "sampling_frequency", 10)
        other = self.start("-u", "ip:127.0.0.1", "-T", 60000, "-b", 1, "-s", 250, "ltc6811",
                           "voltage1-voltage0", "timestamp", program="/usr/bin/iio_readdev",
                           stdout=Path("other").open("wb"))
        time.sleep(2)
        log = self.start(uri, "log", "-r", 2, "-t", 10, "chip0_cell1", "chip2_temp1")
        time.sleep(2)
        self.change(SIM / "reachable", 0)
        write(SIM / "reachable", 3)
        self.change(SIM / "chip2/temp1_fault", "open")
        self.change(SIM / "chip0/cell1_uv", 4300000)
        table = rows(self.finish(log, 1, "chip0_cell1 is over its limit"))
        self.assertEqual(table[-1][1:], ["4.3000", ""])
        self.finish(other)
        codes, times = zip(*struct.iter_unpack("H6xq", Path("other").read_bytes()))
        self.assertEqual((set(codes), len(table)), ({33010, 43000}, 1 + 20))
        self.assertAlmostEqual((times[-1] - times[0]) / 1e9, 25.2, delta=0.3)

    def test_log_goes_on_without_a_channel_that_fails(self):
        _, uri = self.serve()
        log = self.start(uri, "log", "-r", 5, "-t", 15, "chip0_cell1", "chip2_temp1")
        time.sleep(2)
        self.assertEqual(read(DEVICE / "bad_sample_policy"), "drop")
        self.change(SIM / "chip2/temp1_fault", "open")
        table = rows(self.finish(log, 1, "chip2_temp1 has no value"))
        self.assert_true_value("chip2_temp1", table[1][2])
        self.assertEqual(table[-1][1:], ["3.3010", ""])


class Gone(Case):
    def test_a_report_has_all_even_if_probe_fails(self):
        self.addCleanup(write, Path("/sys/bus/spi/drivers_probe"), "spi0.0")
        self.addCleanup(write, SIM / "reachable", 3)
        self.tool("report", "-o", "report")
        self.tool("report", "-o", "report", status=2, says="File exists")
        for text in ("bmsctl 0.", "Linux 6.", 'compatible = "adi,ltc6811-1";', "thermistors {",
                     "chip2_cell8", "No fault found", "crc_errors: ", "== Kernel log\n<",
                     "bms_frame: spi0.0 tx="):
            self.assertIn(text, read(Path("report")))

        write(SIM / "reachable", 1)
        for options in (["--restart"], []):
            self.assertRegex(self.tool("report", *options, status=1),
                             "(?s)cell-masks = <0x000000c3>.*1 chips answered.*bms_frame")

    def test_unbinding_ends_a_log(self):
        for remote in False, True:
            write(Path("/sys/bus/spi/drivers_probe"), "spi0.0")
            process = self.start(*self.serve()[1:] if remote else [], "log", "-r", 5, "chip0_cell1")
            time.sleep(1)
            write(Path("/sys/bus/spi/devices/spi0.0/driver/unbind"), "spi0.0")
            self.finish(process, 2)
            self.assertRegex(self.errors, r"\Abmsctl: error: iio:device0: The device has gone, "
                                          r"as its driver was unbound: see dmesg\n"
                                          r"bmsctl: \d+ scans written.*\n\Z")
        self.tool("read", status=2, says="no battery monitor found")


main(Read, Log, Balance, Diagnose, Others, Manual, Remote, Gone)
