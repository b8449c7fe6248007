// SPDX-License-Identifier: GPL-2.0-only
/* What each fault means, and what to do next */

#include <string.h>

#include "meanings.h"

#define FAULT(word, text, advice)	{ word, text, advice, false }
#define CHIP_FAULT(word, text, advice)	{ word, text, advice, true }

#define STOP_CHARGING	"stop charging, and check the charger's voltage"
#define CHARGE_SOON	"remove the load, and charge the pack"
#define LESS_CHARGE	"lower the charger's current"
#define LESS_LOAD	"remove the load, and lower its current"
#define FIND_SHORT	"disconnect the load, and find the short"
#define COOL		"stop the current, and let it cool"
#define WARM		"let the pack warm up"
#define RETIRE		"take the pack out of service, and inspect its cells"
#define REPAIR		"take the pack out of service, and repair its board"
#define NEW_CHIP	"take the pack out of service, and replace the chip"

const struct meaning fault_meanings[] = {
	FAULT("no_data", "gives no result", "see 'bmsctl link' for errors on the bus"),
	FAULT("open_wire", "has a broken sense wire", "check the wire, its connector and its fuse"),
	FAULT("open", "is open", "check the sensor and its wires"),
	FAULT("short", "is shorted", "check the sensor and its wires"),
	FAULT("mismatch", "disagrees with a second measurement, or with the cells' sum",
	      "compare it with a meter; check its wires, and that no balancing resistor is warm"),
	FAULT("mux", "is behind a multiplexer that does not follow",
	      "check the multiplexer's address and supply"),
	FAULT("out_of_range", "is beyond what the chip can measure",
	      "measure it with a meter at once, and check its wiring"),
	FAULT("unconfigured", "is not measured by the chip's settings",
	      "compare 'bq-settings show' with the device tree, and see dmesg"),
	FAULT("overvoltage", "is over its voltage limit", "stop charging"),
	FAULT("undervoltage", "is under its voltage limit", CHARGE_SOON),
	FAULT("overtemp", "is too hot", COOL),
	FAULT("undertemp", "is too cold", "do not charge until it is warmer"),
	FAULT("balance_switch", "shows a balancing switch that does not obey",
	      "if its resistor is warm, disconnect the board, since it drains the cell"),
	CHIP_FAULT("self_test", "failed its self-test",
		   "check its supply, and replace it if it fails again"),
	CHIP_FAULT("reference", "has its reference voltage out of range",
		   "check the reference pin's capacitor and load"),
	CHIP_FAULT("supply", "has a supply voltage out of range",
		   "check its regulator, and the cells that power it"),
	CHIP_FAULT("thermal_shutdown", "has shut down from heat, and does not balance",
		   "let it cool, and balance fewer cells at once"),
	{ }
};

const struct meaning safety_meanings[] = {
	FAULT("cuv", "a cell is under its lowest voltage", CHARGE_SOON),
	FAULT("cov", "a cell is over its highest voltage", STOP_CHARGING),
	FAULT("covl", "a cell has been over its highest voltage too often", STOP_CHARGING),
	FAULT("occ", "the charge current is too high", LESS_CHARGE),
	FAULT("ocd1", "the discharge current is over its first limit", LESS_LOAD),
	FAULT("ocd2", "the discharge current is over its second limit", LESS_LOAD),
	FAULT("ocd3", "the discharge current is over its third limit", LESS_LOAD),
	FAULT("ocdl", "the discharge current has been too high too often", LESS_LOAD),
	FAULT("scd", "the output is shorted", FIND_SHORT),
	FAULT("scdl", "the output has been shorted too often", FIND_SHORT),
	FAULT("utc", "the cells are too cold to charge", WARM),
	FAULT("utd", "the cells are too cold to discharge", WARM),
	FAULT("utint", "the chip is too cold", WARM),
	FAULT("otc", "the cells are too hot to charge", COOL),
	FAULT("otd", "the cells are too hot to discharge", COOL),
	FAULT("otint", "the chip is too hot", "let it cool, and balance fewer cells at once"),
	FAULT("otf", "the FETs are too hot", COOL),
	FAULT("hwdf", "the host was silent for too long",
	      "check the bus, and the setting HWD Delay"),
	FAULT("pto", "precharging has taken too long", "check the charger, and for a dead cell"),
	{ }
};

const struct meaning permanent_meanings[] = {
	FAULT("suv", "a cell was discharged far too deeply", RETIRE),
	FAULT("sov", "a cell was charged far too high", RETIRE),
	FAULT("socc", "the charge current was far too high", RETIRE),
	FAULT("socd", "the discharge current was far too high", RETIRE),
	FAULT("sot", "the cells were far too hot", RETIRE),
	FAULT("sotf", "the FETs were far too hot", REPAIR),
	FAULT("cudep", "a cell was so low that copper may have been deposited", RETIRE),
	FAULT("cfetf", "the charge FET conducts while it is off", REPAIR),
	FAULT("dfetf", "the discharge FET conducts while it is off", REPAIR),
	FAULT("2lvl", "the second protector has fired the fuse", RETIRE),
	FAULT("vimr", "the cells were too far apart at rest", RETIRE),
	FAULT("vima", "the cells were too far apart under current", RETIRE),
	FAULT("scdl", "the output was shorted too often", REPAIR),
	FAULT("otpf", "the chip's one-time memory is damaged", NEW_CHIP),
	FAULT("drmf", "the chip's data ROM is damaged", NEW_CHIP),
	FAULT("irmf", "the chip's program ROM is damaged", NEW_CHIP),
	FAULT("lfof", "the chip's slow oscillator has failed", NEW_CHIP),
	FAULT("vref", "the chip's two references disagree", NEW_CHIP),
	FAULT("vssf", "the chip's measurement of its ground is off", REPAIR),
	FAULT("hwmx", "the multiplexer of the chip's protections has failed", NEW_CHIP),
	FAULT("cmdf", "a host has commanded a permanent failure",
	      "find out why before the pack is used again"),
	FAULT("tosf", "the stack's voltage differs from the sum of its cells", REPAIR),
	{ }
};

const struct meaning *meaning_of(const struct meaning *meanings, const char *word)
{
	for (; meanings->word; meanings++)
		if (!strcmp(meanings->word, word))
			return meanings;
	return NULL;
}
