/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of the core share. Chip drivers include bms.h alone. */
#ifndef BMS_CORE_H
#define BMS_CORE_H

#include <linux/container_of.h>
#include <linux/iio/iio.h>
#include <linux/mutex.h>
#include <linux/spinlock.h>
#include <linux/sysfs.h>

#include "bms.h"
#include "thermistor.h"

#define BMS_MAX_MUXES		4
#define BMS_MAX_MUX_INPUTS	32
#define BMS_MAX_SELECT_LINES	5
#define BMS_MAX_WIRES		64
#define BMS_NAME_SIZE		32
#define BMS_DUTY_STEP_PERCENT	10
/* Closed switches are written again this often. */
#define BMS_REFRESH_MS		400

#define BMS_FAULTS_NO_VALUE	(BMS_FAULT_OVERVOLTAGE - 1)

enum bms_direction {
	BMS_RISING,
	BMS_FALLING,
	BMS_DIRECTIONS
};

/* Thresholds and their hysteresis are set apart for these. */
enum bms_quantity {
	BMS_CELL_VOLTAGE,
	BMS_TEMPERATURE,
	BMS_QUANTITIES
};

struct bms_mux_type {
	const char *compatible;
	enum bms_mux_bus bus;
	unsigned int num_channels;
	u32 max_hz;
	u8 first_address;
	bool one_bit_per_channel;
	u8 enable;
	u8 off;
};

/* A multiplexer that sits behind every chip. The masks are of chips. */
struct bms_mux {
	const struct bms_mux_type *type;
	const struct fwnode_handle *node;	/* an identity only; not held */
	unsigned int num_channels;
	u8 address;
	u8 pin;
	u8 lines[BMS_MAX_SELECT_LINES];
	u32 settle_us;
	bool shares_pin;

	u32 maybe_on;
	u32 ever_answered;
	u32 selected;		/* in this scan */
};

enum bms_wire_kind {
	BMS_WIRE_THERMISTOR,
	BMS_WIRE_VOLTAGE,
	BMS_WIRE_FEEDBACK,
};

/* What is wired to a pin or a multiplexer channel, on the chips of a mask */
struct bms_wire {
	enum bms_wire_kind kind;
	u32 chips;
	u8 number;		/* of the sensor; for feedback, of the cell or 0 */
	u8 pin;
	u8 channel;
	u8 step;
	struct bms_mux *mux;
	const char *name;
	const struct bms_thermistor *thermistor;
	u32 supply_uv;		/* 0: the chip's own */
	u32 threshold_uv;
	bool active_low;
};

/* Inputs to measure: those wired straight to a chip, and multiplexer steps */
struct bms_want {
	u32 mask[BMS_BANKS];
	u32 steps;
};

struct bms_sample {
	s32 code;
	u32 faults;
	ktime_t time;		/* 0: never measured */
};

/* One IIO channel */
struct bms_input {
	u8 chip;
	u8 bank;
	u8 index;
	const struct bms_wire *wire;
	struct bms_string *string;
	const struct iio_chan_spec *channel;

	/* Changed under both locks, so either is enough to read it. All faults are merged. */
	struct bms_sample published;
	unsigned long scan;
	u32 measured_faults;
	u32 diagnosed_faults[BMS_TESTS];

	s32 threshold[BMS_DIRECTIONS];
	u8 armed;		/* masks of directions */
	u8 beyond;
	u8 announced;

	struct bms_input *feedback;
	bool switch_disagrees;
	unsigned int balance_s;
	unsigned int duty_percent;
	ktime_t balance_end;
	ktime_t previous_end;	/* to take a renewal back */
};

/* One IIO device */
struct bms_string {
	struct bms_core *core;
	struct iio_dev *indio_dev;
	struct fwnode_handle *node;
	unsigned int first_chip;
	unsigned int num_chips;
	struct bms_input *inputs;	/* in channel order: cells come first */
	unsigned int num_inputs;
	unsigned int num_cells;

	unsigned int fault_count;
	unsigned int notified_count;
	struct kernfs_node *directory;
	bool alarms_muted;
	s32 hysteresis[BMS_QUANTITIES];

	bool streaming;
	bool triggered;
	bool mark_bad_samples;
	struct bms_want streamed;
	ktime_t triggered_at;
	ktime_t pushed;		/* the last timestamp */
	u64 interval_ns;
	void *frame;
	unsigned long scans_dropped;
};

/* In the groups below, "chips" and the like are masks of chips. */
struct bms_core {
	struct bms_chain chain;
	/* Held for all bus traffic and all changes of state */
	struct mutex lock;
	/* Lets readers take a published sample without waiting for the bus */
	spinlock_t sample_lock;
	struct task_struct *thread;
	bool kicked;
	bool suspended;
	ktime_t last_used;
	ktime_t tend_at;

	struct bms_string *strings;
	unsigned int num_strings;
	struct bms_input *inputs;
	unsigned int num_inputs;
	struct bms_wire *wires;
	unsigned int num_wires;
	struct bms_want everything;
	bool allow_count_mismatch;
	s32 limits[BMS_QUANTITIES][BMS_DIRECTIONS];	/* in uV and millidegrees */
	u32 open_wires[BMS_MAX_CHIPS];

	struct {
		struct bms_sample *readings;
		u32 open_wires[BMS_MAX_CHIPS];
		u32 pending[BMS_BANKS];
		u32 answered;
		u32 bent;	/* a switch may have been closed while they converted */
		unsigned long count;
		ktime_t started;
		u64 fresh_ns;
		u64 fresh_mux_ns;
	} scan;

	struct {
		struct bms_mux muxes[BMS_MAX_MUXES];
		unsigned int count;
		unsigned int steps_per_scan;
		unsigned int next_step;
		int step;		/* of this scan, or -1 */
	} mux;

	struct {
		u64 rate_uhz;
		u64 period_ns;
		u64 achieved_ns;
		int averaged;	/* scans in it */
		int slow_scans;
		ktime_t due;
		ktime_t ended;
		ktime_t caught_up;
		u32 lagging;	/* multiplexer steps, after the last scan */
	} stream;

	/* Measuring that events and balancing need, reader or no reader */
	struct {
		struct bms_want armed;
		struct bms_want left;
		ktime_t last;
		/* For the multiplexed ones of balance.thermistors */
		unsigned int next_step;
		ktime_t step_due;
	} watch;

	struct {
		u32 max_die_mc;
		u32 settle_us;
		u32 feedback_settle_us;
		struct bms_want feedback;
		struct bms_want supervised;
		struct bms_want thermistors;	/* those with an upper limit */
		struct bms_input *die[BMS_MAX_CHIPS];
		u32 wanted[BMS_MAX_CHIPS];
		/* Cells that were wanted, until their switches are known to be open */
		u32 maybe_on[BMS_MAX_CHIPS];
		/* By then a chip that is cut off has opened its switches by itself. */
		ktime_t open_by[BMS_MAX_CHIPS];
		u32 maybe_closed;
		u32 held;	/* may have been closed when the pause began */
		u32 unconfirmed;
		bool paused;
		bool even_phase;
		ktime_t changed;
		s64 apply_ns;	/* the longest that a change has taken */
		s64 longest_pause_ns;	/* that measuring explains */
		bool overran;	/* the last pause took longer */
		ktime_t paused_at;
		ktime_t next_pause;
		ktime_t next_phase;
		ktime_t next_edge;	/* of a duty cycle */
		ktime_t refusing_since;
	} balance;

	struct {
		u32 responding;
		u32 healthy;
		unsigned int errors;
		unsigned int error_limit;
		unsigned int quiet_ms;
		unsigned int backoff_ms;
		ktime_t last_error;
		ktime_t retry_at;
		ktime_t silent_until;
		ktime_t rested_at;
		unsigned long count;
	} recovery;
};

static inline struct bms_core *to_bms_core(struct bms_chain *chain)
{
	return container_of(chain, struct bms_core, chain);
}

static inline struct bms_string *to_bms_string(struct iio_dev *indio_dev)
{
	return *(struct bms_string **)iio_priv(indio_dev);
}

static inline struct bms_input *to_bms_input(struct iio_dev *indio_dev,
					     const struct iio_chan_spec *channel)
{
	return &to_bms_string(indio_dev)->inputs[channel->address];
}

static inline unsigned int bms_end_chip(const struct bms_string *string)
{
	return string->first_chip + string->num_chips;
}

static inline bool bms_self_clocked(const struct bms_string *string)
{
	return string->streaming && !string->triggered;
}

static inline bool bms_is_muxed(const struct bms_input *input)
{
	return input->wire && input->wire->mux;
}

static inline bool bms_is_thermistor(const struct bms_input *input)
{
	return input->wire && input->wire->kind == BMS_WIRE_THERMISTOR;
}

static inline void bms_want_input(struct bms_want *want, const struct bms_input *input)
{
	if (bms_is_muxed(input))
		want->steps |= BIT(input->wire->step);
	else
		want->mask[input->bank] |= BIT(input->index);
}

static inline void bms_want_merge(struct bms_want *want, const struct bms_want *more)
{
	unsigned int bank;

	for (bank = 0; bank < BMS_BANKS; bank++)
		want->mask[bank] |= more->mask[bank];
	want->steps |= more->steps;
}

static inline bool bms_want_any(const struct bms_want *want)
{
	return want->mask[BMS_CELLS] || want->mask[BMS_PINS] || want->mask[BMS_EXTRAS] ||
	       want->steps;
}

/* Unless it says otherwise, a function that runs after probe needs the chain locked. */

/* alarms.c */
ktime_t bms_tend_work(struct bms_core *core);
void bms_notify_faults(struct bms_core *core);

/* attributes.c */
int bms_attributes_init(struct bms_core *core, const struct iio_chan_spec_ext_info **cell,
			const struct iio_chan_spec_ext_info **other);
extern const struct attribute_group bms_attribute_group;

/* balance.c */
bool bms_balancing(const struct bms_core *core);
int bms_balance_set(struct bms_string *string, const unsigned long *cells,
		    const unsigned long *change);
bool bms_is_balanced(const struct bms_input *input);
void bms_balance_end(struct bms_core *core, u32 chips);
void bms_balance_stop(struct bms_core *core);
void bms_balance_confirm(struct bms_core *core, u32 chips);
void bms_balance_before_scan(struct bms_core *core, struct bms_request *request);
void bms_balance_pause(struct bms_core *core);
void bms_balance_resume(struct bms_core *core);
void bms_balance_supervise(struct bms_core *core);
void bms_balance_check_feedback(struct bms_input *input, s32 code);
ktime_t bms_balance_work(struct bms_core *core);

/* balance-rules.c */
struct bms_thermistor_check {
	u32 hot;	/* chips with a thermistor over its limit */
	u32 unknown;	/* chips with one that has a limit but no recent value */
};

void bms_find_limited_thermistors(struct bms_core *core);
u64 bms_thermistor_round_ns(const struct bms_core *core);
struct bms_thermistor_check bms_check_thermistors(const struct bms_core *core);
int bms_check_rules(const struct bms_input *cell, const struct bms_thermistor_check *thermistors,
		    const char **reason);
int bms_check_request(struct bms_string *string, const unsigned long *cells);

/* catch-up.c */
void bms_catch_up(struct bms_core *core, u32 steps);

/* channels.c */
int bms_channels_init(struct bms_core *core);
const struct bms_scale *bms_input_scale(const struct bms_input *input);
s64 bms_code_to_micro(const struct bms_scale *scale, s32 code);

/* describe.c, describe-wiring.c, property.c */
int bms_describe(struct bms_core *core);
int bms_describe_wiring(struct bms_core *core);
bool bms_node_is(const struct fwnode_handle *node, const char *kind);
int bms_property_s32(struct device *dev, const struct fwnode_handle *node, const char *name,
		     s32 min, s32 max, s32 *value);
int bms_property_required(struct device *dev, const struct fwnode_handle *node, const char *name,
			  u32 min, u32 max, u32 *value);
int bms_property_per_chip(struct bms_chain *chain, const struct fwnode_handle *node,
			  const char *name, u32 min, u32 max, u32 *values);

/* diagnose.c */
int bms_diagnose(struct bms_core *core, u32 tests);

/* inputs.c */
int bms_inputs_init(struct bms_core *core);

/* limits.c */
void bms_limits_init(struct bms_input *input, struct iio_chan_spec *channel);
void bms_limits_check(struct bms_input *input, const struct bms_sample *sample);
void bms_push_event(const struct bms_input *input, enum iio_event_type type,
		    enum iio_event_direction dir, ktime_t time);
u32 bms_limits_faults(const struct bms_input *input);
int bms_read_event_config(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  enum iio_event_type type, enum iio_event_direction dir);
int bms_write_event_config(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			   enum iio_event_type type, enum iio_event_direction dir,
			   bms_event_state state);
int bms_read_event_value(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			 enum iio_event_type type, enum iio_event_direction dir,
			 enum iio_event_info info, int *val, int *val2);
int bms_write_event_value(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  enum iio_event_type type, enum iio_event_direction dir,
			  enum iio_event_info info, int val, int val2);

/* mux.c */
const struct bms_mux_type *bms_mux_type(const struct fwnode_handle *node);
void bms_mux_request(const struct bms_core *core, int step, struct bms_request *request);
u32 bms_mux_take_turns(unsigned int *next_step, u32 wanted, unsigned int count);
u32 bms_mux_next_steps(struct bms_core *core, u32 wanted);
void bms_mux_park(struct bms_core *core);

/* recovery.c */
void bms_recovery_init(struct bms_core *core);
int bms_start(struct bms_core *core, bool urgent);
void bms_stop(struct bms_core *core);
bool bms_repair(struct bms_core *core, bool urgent);
void bms_note_scan(struct bms_core *core, int error, u32 healthy);
void bms_reset(struct bms_core *core);
void bms_fall_silent(struct bms_core *core);

/* sample.c */
int bms_readings_init(struct bms_core *core);
void bms_readings_clear(struct bms_core *core);
const struct bms_sample *bms_reading(struct bms_core *core, const struct bms_input *input);
void bms_publish(struct bms_input *input);
void bms_update_faults(struct bms_input *input);
void bms_forget_samples(struct bms_core *core);
s64 bms_iio_time(const struct bms_string *string, ktime_t time);

/* scan.c */
int bms_measure(struct bms_core *core, const struct bms_want *want, u64 period_ns, bool complete);
u64 bms_measure_time_ns(struct bms_core *core, const struct bms_want *want, u64 period_ns);
void bms_update_freshness(struct bms_core *core);
bool bms_is_fresh(const struct bms_input *input);
bool bms_refresh_locked(struct bms_input *input);
struct bms_sample bms_fresh_sample(struct bms_input *input);

/* stream.c */
int bms_stream_init(struct bms_string *string);
u64 bms_hold_ns(const struct bms_string *string, const struct bms_input *input);
ktime_t bms_stream_work(struct bms_core *core);
u64 bms_stream_period_ns(struct bms_core *core);
void bms_stream_set_rate(struct bms_core *core, u64 rate_uhz);
void bms_stream_restart(struct bms_core *core);

/* switches.c */
bool bms_may_be_discharging(const struct bms_input *cell);
u32 bms_opening_chips(const struct bms_core *core);
void bms_switches_set(struct bms_core *core, u32 closing);
ktime_t bms_switches_work(struct bms_core *core);

/* watch.c */
ktime_t bms_watch_work(struct bms_core *core, ktime_t next_stream_scan);
ktime_t bms_watch_thermistors(struct bms_core *core);
void bms_watch_take(struct bms_core *core, struct bms_want *want);
void bms_watch_done(struct bms_core *core);

#endif
