/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a battery monitor's chip driver and the core see of each other.
 *
 * Chips, cells and pins all count from 0 here: bit 0 of a mask is the chip
 * nearest the host, cell 1 or GPIO1.
 */
#ifndef BMS_H
#define BMS_H

#include <linux/bitmap.h>
#include <linux/bits.h>
#include <linux/export.h>
#include <linux/iio/types.h>
#include <linux/ktime.h>
#include <linux/pm.h>
#include <linux/types.h>

#include "compat.h"

#define BMS_MAX_CHIPS		32
#define BMS_MAX_CELLS		18
#define BMS_MAX_SETTINGS	4
/* A sample may be handed out for at least this long. */
#define BMS_FRESH_NS		(100 * NSEC_PER_MSEC)
/* A host that is held up for longer than this no longer knows when its samples were taken. */
#define BMS_STALL_NS		(20 * NSEC_PER_MSEC)

struct bms_chain;
struct device;
struct fwnode_handle;

/* What a chip measures: its cells, its analog pins, and all else. */
enum bms_bank {
	BMS_CELLS,
	BMS_PINS,
	BMS_EXTRAS,
	BMS_BANKS
};

enum bms_fault {
	/* With these there is no value. */
	BMS_FAULT_NO_DATA		= BIT(0),
	BMS_FAULT_OPEN_WIRE		= BIT(1),
	BMS_FAULT_OPEN			= BIT(2),
	BMS_FAULT_SHORT			= BIT(3),
	BMS_FAULT_MISMATCH		= BIT(4),
	BMS_FAULT_MUX			= BIT(5),
	BMS_FAULT_SELF_TEST		= BIT(6),
	BMS_FAULT_REFERENCE		= BIT(7),
	BMS_FAULT_SUPPLY		= BIT(8),
	BMS_FAULT_OUT_OF_RANGE		= BIT(9),
	BMS_FAULT_UNCONFIGURED		= BIT(10),
	/* With these the value is still right. */
	BMS_FAULT_OVERVOLTAGE		= BIT(11),
	BMS_FAULT_UNDERVOLTAGE		= BIT(12),
	BMS_FAULT_OVERTEMP		= BIT(13),
	BMS_FAULT_UNDERTEMP		= BIT(14),
	BMS_FAULT_BALANCE_SWITCH	= BIT(15),
	BMS_FAULT_THERMAL_SHUTDOWN	= BIT(16),
	/* These are for a supervisor alone: no input has them, and no driver reports them. */
	BMS_FAULT_OVERCURRENT		= BIT(17),
	BMS_FAULT_PROTECTION		= BIT(18),
	BMS_FAULT_PERMANENT_FAIL	= BIT(19),
	BMS_FAULT_SUSPENDED		= BIT(20),
	BMS_FAULT_UNBOUND		= BIT(21),
};

enum bms_test {
	BMS_TEST_OPEN_WIRE,
	BMS_TEST_SELF,
	BMS_TESTS
};

/**
 * struct bms_scale - the unit of a code: (code + offset) * numerator / denominator
 * @numerator: for mV, mA or millidegrees Celsius
 * @denominator: likewise
 * @offset: in codes
 * @is_signed: codes are two's complement
 * @is_wide: codes need 32 bits, not 16
 *
 * The highest unsigned and the lowest signed code are reserved for bad samples.
 */
struct bms_scale {
	int numerator;
	int denominator;
	int offset;
	bool is_signed;
	bool is_wide;
};

/**
 * struct bms_extra - something that each chip measures besides cells and pins
 * @name: the end of its label. "die" is the one that balancing watches
 * @type: of the channel. IIO_TEMP is always in 0.01 degrees Celsius
 * @scale: for the other types
 */
struct bms_extra {
	const char *name;
	enum iio_chan_type type;
	struct bms_scale scale;
};

enum bms_scope {
	BMS_SCOPE_CELLS,
	BMS_SCOPE_AUXILIARY,
	BMS_SCOPE_ALL,
};

/**
 * struct bms_setting - a choice from a list, shown as a standard IIO attribute
 * @info: which attribute
 * @scope: which channels it is shown on
 * @type: IIO_VAL_INT, or IIO_VAL_INT_PLUS_MICRO with two ints a value
 * @values: the list
 * @num_values: its length, in values
 * @initial: index of the default
 * @property: firmware property that may name another default; IIO_VAL_INT only
 */
struct bms_setting {
	enum iio_chan_info_enum info;
	enum bms_scope scope;
	int type;
	const int *values;
	unsigned int num_values;
	unsigned int initial;
	const char *property;
};

/**
 * struct bms_attribute - a text attribute of the driver's own
 * @name: of the file
 * @per_cell: it belongs to each cell's channel, not to the device
 * @is_sample: it is another view of the cell, and fails whenever the cell has no value
 * @index: for the driver's own use
 * @show: fill the page and return its length, or an errno
 * @store: take the text and return 0, or an errno
 *
 * Both run in the chain's thread and call bms_wake() if they need the chips.
 * @chip and @cell mean nothing unless @per_cell is set.
 */
struct bms_attribute {
	const char *name;
	bool per_cell;
	bool is_sample;
	unsigned int index;
	ssize_t (*show)(struct bms_chain *chain, const struct bms_attribute *attribute,
			unsigned int chip, unsigned int cell, char *page);
	int (*store)(struct bms_chain *chain, const struct bms_attribute *attribute,
		     unsigned int chip, unsigned int cell, const char *text);
};

enum bms_mux_bus {
	BMS_MUX_I2C,
	BMS_MUX_SPI,
	BMS_MUX_LINES,
	BMS_MUX_BUSES
};

/**
 * struct bms_mux_write - one byte for the same multiplexer behind several chips
 * @bus: how the chips reach it
 * @address: 7 bits, on I2C
 * @max_hz: its highest clock
 * @lines: the pins that are its select lines
 * @value: the byte; with select lines, those of @lines that go high
 * @chips: whose multiplexer to write. The others must be left alone
 * @done: result: chips whose multiplexer is known to have taken it
 * @refused: result: chips whose multiplexer is known not to have answered
 */
struct bms_mux_write {
	enum bms_mux_bus bus;
	u8 address;
	u32 max_hz;
	u32 lines;
	u32 value;
	u32 chips;
	u32 done;
	u32 refused;
};

/**
 * struct bms_request - what one scan is to measure, on every chip
 * @mask: inputs, per bank
 * @period_ns: the time that a scan may take and still keep pace
 * @complete: bms_report_pending() is not allowed
 * @paused: discharge is held until bms_cells_converted()
 * @mux: the multiplexer step that comes with it; all zero if there is none
 * @mux.bus: of one of its multiplexers; BMS_MUX_LINES if any has select lines
 * @mux.max_hz: the lowest of their clock ratings
 * @mux.writes: about how many writes it takes
 * @mux.settle_us: the wait after them
 */
struct bms_request {
	u32 mask[BMS_BANKS];
	u64 period_ns;
	bool complete;
	bool paused;
	struct {
		enum bms_mux_bus bus;
		u32 max_hz;
		unsigned int writes;
		u32 settle_us;
	} mux;
};

/**
 * struct bms_ops - a chip family's protocol. They run in the chain's thread
 * @start: Wake and configure the chips, from any state, with each chip's
 *	switches as &bms_chip.switches says or open. Returns how many chips
 *	answer, or an errno. With &bms_chain.awake set it is a repair: it leaves
 *	healthy chips running and reports the others with bms_report_reset(), or
 *	returns -ERESTART as @scan does.
 * @stop: Open all switches and let the chips sleep. Must work on a broken chain.
 * @scan: Measure what is requested and pass it to bms_report(); whatever is not
 *	reported has no data. Returns 0, an errno if the chain as a whole failed,
 *	-EAGAIN if some chip needs @start, -ERESTART if only @stop and @start can
 *	help, or -ENOTCONN if they cannot because the host's own bus has failed.
 *	What was reported counts in any case.
 * @scan_time_ns: How long @scan takes on a healthy chain.
 * @set_switches: Close each chip's &bms_chip.switches and open the rest, or open
 *	all if @paused, and arm the chip's own timer. Returns the mask of chips
 *	that confirmed it. Called at least twice a second while a switch is closed.
 * @diagnose: Run a test, with all switches open, and pass its findings to
 *	bms_report_fault() and bms_report_open_wires(). Returns the mask of chips
 *	on which it ran to the end, whatever it found. It calls bms_yield() before
 *	each piece of a few milliseconds, so that scans go on meanwhile.
 * @write_mux: Needed if the part has &bms_chip_info.mux_pins.
 * @tend: Optional. Called awake or not: soon after @set_switches or a failed
 *	@scan, through bms_tend(), and after as many milliseconds as it last returned.
 * @lag_ns: Optional. By how much a filter in the chips delays the cells' results.
 */
struct bms_ops {
	int (*start)(struct bms_chain *chain);
	void (*stop)(struct bms_chain *chain);
	int (*scan)(struct bms_chain *chain, const struct bms_request *request);
	u64 (*scan_time_ns)(struct bms_chain *chain, const struct bms_request *request);
	u32 (*set_switches)(struct bms_chain *chain, bool paused);
	u32 (*diagnose)(struct bms_chain *chain, enum bms_test test);
	void (*write_mux)(struct bms_chain *chain, struct bms_mux_write *write);
	unsigned int (*tend)(struct bms_chain *chain);
	u64 (*lag_ns)(struct bms_chain *chain);
};

/**
 * struct bms_chip_info - one part
 * @name: of its IIO devices
 * @ops: its family's protocol
 * @max_chips: in a chain
 * @num_cells: per chip
 * @num_pins: analog pins per chip
 * @cell_scale: of cell codes
 * @pin_scale: of pin codes
 * @divider_uv: the nominal supply of thermistor dividers; 0 if the chip itself
 *	converts thermistors, whose codes are then in 0.01 degrees Celsius
 * @mux_pins: per bus, the pins that it takes, or for select lines may take
 * @extras: up to 32. New ones go last, or channel numbers would change
 * @num_extras: how many
 * @settings: up to BMS_MAX_SETTINGS
 * @num_settings: how many
 * @attributes: the driver's own
 * @num_attributes: how many
 * @tests: mask of the &enum bms_test that it can run
 * @watchdog_ms: a silence after which the switches are surely open; 0 if none is
 * @switch_delay_ms: how long a switch may take to follow &bms_ops.set_switches
 * @idle_ms: how long the chain is left awake, and silent, after its last use
 * @wake_jitter_ms: by how much the time that &bms_ops.start takes may vary
 * @thermistor_hold_ms: the chip renews a thermistor's result only this often; or 0
 * @pauses_itself: the chip holds discharge while it measures cells
 * @has_timer: only &bms_ops.set_switches renews the watchdog, not any traffic
 * @has_alarms: the driver calls bms_report_alarm()
 * @no_neighbours: neighbouring switches must not be closed together
 */
struct bms_chip_info {
	const char *name;
	const struct bms_ops *ops;
	unsigned int max_chips;
	unsigned int num_cells;
	unsigned int num_pins;
	struct bms_scale cell_scale;
	struct bms_scale pin_scale;
	u32 divider_uv;
	u32 mux_pins[BMS_MUX_BUSES];
	const struct bms_extra *extras;
	unsigned int num_extras;
	const struct bms_setting *settings;
	unsigned int num_settings;
	const struct bms_attribute *attributes;
	unsigned int num_attributes;
	u32 tests;
	unsigned int watchdog_ms;
	unsigned int switch_delay_ms;
	unsigned int idle_ms;
	unsigned int wake_jitter_ms;
	unsigned int thermistor_hold_ms;
	bool pauses_itself;
	bool has_timer;
	bool has_alarms;
	bool no_neighbours;
};

/**
 * struct bms_chip - one chip of a chain
 * @used: inputs in use, per bank. Before registering, a driver may take out extras
 * @switches: the switches to close
 * @deadline: when the first of them must be open
 * @floor_uv: no cell of it under this is discharged
 * @divider_uv: the supply of its thermistors; a driver that measures it updates it
 * @timer_end: set by &bms_ops.set_switches if it arms a timer that keeps switches
 *	closed past &bms_chip_info.watchdog_ms: when that has surely run out
 */
struct bms_chip {
	u32 used[BMS_BANKS];
	u32 switches;
	ktime_t deadline;
	u32 floor_uv;
	u32 divider_uv;
	ktime_t timer_end;
};

/**
 * struct bms_chain - chips that share a bus
 * @dev: the bus device. The core owns its driver data
 * @info: the part
 * @priv: the driver's own state, aligned for DMA
 * @num_chips: as described
 * @chips: each of them
 * @settings: for each of &bms_chip_info.settings, the index of its value
 * @divider_pins: pins whose thermistors depend on &bms_chip.divider_uv
 * @mux_buses: mask of the &enum bms_mux_bus that multiplexers are on
 * @muxed_pins: pins that their outputs drive
 * @rest_ms: set by the driver: how long after &bms_ops.stop the chain cannot start
 * @age_ns: set by the driver: by how much samples may be older than their scan
 * @confirm_ns: set by the driver: how long at least &bms_ops.set_switches goes on, to read
 *	them back, after the switches have moved
 * @search_ns: set by the driver: what the search for a lost chip may add to an operation
 * @floor_uv: the highest &bms_chip.floor_uv, for a driver that has one for all chips
 * @awake: between a successful &bms_ops.start and &bms_ops.stop
 * @resetting: it is stopped because of errors, not because it is idle
 * @crc_errors: the driver counts damaged frames here
 * @bus_errors: and here the transfers that the host's controller has failed
 * @timeouts: and here the answers that did not come
 */
struct bms_chain {
	struct device *dev;
	const struct bms_chip_info *info;
	void *priv;
	unsigned int num_chips;
	struct bms_chip chips[BMS_MAX_CHIPS];
	unsigned int settings[BMS_MAX_SETTINGS];
	u32 divider_pins;
	u32 mux_buses;
	u32 muxed_pins;
	u32 rest_ms;
	u32 age_ns;
	u32 confirm_ns;
	u64 search_ns;
	u32 floor_uv;
	bool awake;
	bool resetting;
	unsigned long crc_errors;
	unsigned long bus_errors;
	unsigned long timeouts;
};

static inline u32 bms_all_chips(const struct bms_chain *chain)
{
	return GENMASK(chain->num_chips - 1, 0);
}

#define bms_for_each_chip(chip, chain, chips) \
	for_each_set_bit(chip, &(unsigned long){ (chips) }, (chain)->num_chips)

/* Probe, power management and the driver's own entry points, which go through bms_call() */
struct bms_chain *devm_bms_chain_alloc(struct device *dev, const struct bms_chip_info *info,
				       size_t priv_size);
int devm_bms_chain_register(struct bms_chain *chain);
struct bms_chain *bms_chain_of(struct device *dev);
void bms_tend(struct bms_chain *chain);
void bms_shutdown(struct device *dev);
extern const struct dev_pm_ops bms_pm_ops;

int bms_call(struct bms_chain *chain, int (*fn)(struct bms_chain *chain, void *data), void *data);
/* For drivers older than bms_call(). Whoever holds the lock holds up the thread. */
void bms_lock(struct bms_chain *chain);
void bms_unlock(struct bms_chain *chain);
DEFINE_GUARD(bms_chain, struct bms_chain *, bms_lock(_T), bms_unlock(_T))

int bms_wake(struct bms_chain *chain);
void bms_restart(struct bms_chain *chain);
u32 bms_hold_discharge(struct bms_chain *chain);

/* An optional property of the bus device: its range, its default and where it goes */
struct bms_number {
	const char *name;
	u32 min;
	u32 max;
	u32 initial;
	u32 *value;
};

/* Probe warns of each property that none of these has been asked for. */
bool bms_property_present(struct device *dev, const struct fwnode_handle *node, const char *name);
int bms_property_numbers(struct device *dev, const struct bms_number *numbers, unsigned int count);
int bms_property_u32(struct device *dev, const struct fwnode_handle *node, const char *name,
		     u32 min, u32 max, u32 *value);
int bms_property_array(struct device *dev, const struct fwnode_handle *node, const char *name,
		       u32 min, u32 max, u32 *values, unsigned int most);
int bms_check_properties(struct device *dev);

/* For use inside the operations */
void bms_report(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		unsigned int index, s32 code, ktime_t converted);
void bms_report_railed(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		       unsigned int index, s32 code, ktime_t converted);
void bms_report_fault(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		      u32 mask, u32 faults);
void bms_report_chip_fault(struct bms_chain *chain, unsigned int chip, u32 faults);
void bms_report_pending(struct bms_chain *chain, enum bms_bank bank, u32 mask);
void bms_report_open_wires(struct bms_chain *chain, unsigned int chip, u32 taps);
void bms_report_reset(struct bms_chain *chain, u32 chips);
void bms_report_recovery(struct bms_chain *chain);
void bms_report_refusal(struct bms_chain *chain, unsigned int chip, u32 cells);
void bms_report_possible_reset(struct bms_chain *chain, u32 chips);
void bms_report_still_closed(struct bms_chain *chain, unsigned int chip, u32 cells);
void bms_report_alarm(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		      unsigned int index, enum iio_event_direction direction);
void bms_report_protection(struct bms_chain *chain, bool overvoltage, bool other, bool permanent);
void bms_report_fitness(struct bms_chain *chain, const char *obstacle, s64 highest_ua);
void bms_report_mismatch(struct bms_chain *chain, bool stands);
void bms_notify(struct bms_chain *chain, const char *attribute);
void bms_timing_changed(struct bms_chain *chain);
int bms_check_timing(struct bms_chain *chain);
bool bms_yield(struct bms_chain *chain, u64 next_ns);
void bms_allow_time(struct bms_chain *chain, u64 ns);
void bms_cells_converted(struct bms_chain *chain);
ktime_t bms_switch_muxes(struct bms_chain *chain);
void bms_sleep_until(ktime_t time);
void bms_trace_frame(struct device *dev, const u8 *tx, const u8 *rx, size_t len);

#endif
