/* SPDX-License-Identifier: GPL-2.0-only */
/* The pack as firmware describes it. Nothing here changes once the chain is registered. */
#ifndef BMS_PACK_H
#define BMS_PACK_H

#include <linux/math64.h>

#include "set.h"
#include "thermistor.h"

#define BMS_MAX_MUXES		16
#define BMS_MAX_MUX_CHANNELS	32
#define BMS_MAX_MUX_INPUTS	64
#define BMS_MAX_SELECT_LINES	5
#define BMS_MAX_WIRES		96
/* Each chip has cells, wires and a bank of its own quantities. */
#define BMS_MAX_INPUTS		(BMS_MAX_CHIPS * (BMS_MAX_CELLS + BMS_MAX_WIRES + BMS_SLOTS))
#define BMS_NAME_SIZE		32

enum bms_direction { BMS_RISING, BMS_FALLING, BMS_DIRECTIONS };
enum bms_quantity { BMS_CELL_VOLTAGE, BMS_TEMPERATURE, BMS_QUANTITIES };
enum bms_wire_kind { BMS_WIRE_THERMISTOR, BMS_WIRE_VOLTAGE, BMS_WIRE_FEEDBACK };

/* In uV or millidegrees. A side without a limit is at the end of the type. */
struct bms_bounds {
	s32 min;
	s32 max;
};

#define BMS_NO_BOUNDS	((struct bms_bounds){ S32_MIN, S32_MAX })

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

/* A multiplexer that sits behind every chip */
struct bms_mux {
	const struct bms_mux_type *type;
	const struct fwnode_handle *node;	/* an identity only; not held */
	unsigned int num_channels;
	u8 address;
	u8 pin;
	u8 num_lines;
	u8 lines[BMS_MAX_SELECT_LINES];
	u32 settle_us;
	bool shares_pin;
};

/* Multiplexer channels that are selected, and then measured, together */
struct bms_step {
	u32 pins;
	u32 lines;		/* the select lines that it sets */
	u32 levels;		/* those of them that go high */
	u32 chips_with_lines;
	enum bms_mux_bus bus;	/* these three as in struct bms_request */
	unsigned int writes;
	u32 settle_us;
};

/* What is wired to a pin or a multiplexer channel, on the chips of a mask */
struct bms_wire {
	const struct fwnode_handle *node;	/* not held, so only for use during probe */
	enum bms_wire_kind kind;
	u32 chips;
	u8 number;		/* of the sensor; for feedback, of the cell or 0 */
	u8 pin;
	u8 channel;
	u8 step;
	const struct bms_mux *mux;
	const char *name;
	const struct bms_thermistor *thermistor;
	struct bms_bounds limits;	/* a thermistor's own, not its string's */
	u32 supply_uv;		/* 0: the chip's own */
	u32 threshold_uv;
	bool active_low;
};

/* One IIO channel */
struct bms_input {
	u16 id;			/* its place among the pack's inputs */
	u8 string;
	u8 chip;
	u8 bank;
	u8 index;
	u8 group;		/* with slot, its place in a struct bms_set */
	u8 slot;
	u8 suffix;		/* makes its label unique; or 0 */
	struct bms_bounds limits;
	enum iio_chan_type type;
	const struct bms_scale *scale;
	const struct bms_wire *wire;
	const struct bms_input *feedback;
};

/* One IIO device */
struct bms_string {
	struct fwnode_handle *node;
	const char *label;
	unsigned int first_chip;
	unsigned int num_chips;
	struct bms_bounds limits[BMS_QUANTITIES];
	struct bms_input *inputs;	/* in channel order: cells come first */
	const struct bms_input *end;
	unsigned int num_inputs;
	unsigned int num_cells;
};

struct bms_pack {
	struct bms_chain *chain;
	bool allow_count_mismatch;
	struct bms_string *strings;
	unsigned int num_strings;
	struct bms_input *inputs;
	const struct bms_input *end;
	unsigned int num_inputs;
	struct bms_wire *wires;
	unsigned int num_wires;
	struct bms_mux muxes[BMS_MAX_MUXES];
	unsigned int num_muxes;
	struct bms_step steps[BMS_SLOTS];
	u32 mux_pins;		/* all that the multiplexers take */
	u32 mux_max_hz;		/* every device on a bus sees the clock, so the slowest sets it */
	u32 steps_per_scan;

	struct bms_set everything;
	struct bms_set feedback;
	struct bms_set cells_and_dies;
	const struct bms_input *die[BMS_MAX_CHIPS];

	u32 max_die_mc;
	u32 max_switches;	/* closed at once on a chip */
	u32 settle_us;
	u32 feedback_settle_us;
};

static inline u32 bms_string_chips(const struct bms_string *string)
{
	return GENMASK(string->first_chip + string->num_chips - 1, string->first_chip);
}

static inline bool bms_is_muxed(const struct bms_input *input)
{
	return input->group == BMS_STEPS;
}

static inline bool bms_is_thermistor(const struct bms_input *input)
{
	return input->wire && input->wire->kind == BMS_WIRE_THERMISTOR;
}

static inline enum bms_quantity bms_quantity(const struct bms_input *input)
{
	return input->bank == BMS_CELLS ? BMS_CELL_VOLTAGE : BMS_TEMPERATURE;
}

static inline void bms_set_add(struct bms_set *set, const struct bms_input *input)
{
	set->mask[input->group] |= BIT(input->slot);
}

static inline bool bms_set_has(const struct bms_set *set, const struct bms_input *input)
{
	return set->mask[input->group] & BIT(input->slot);
}

static inline s64 bms_code_to_micro(const struct bms_scale *scale, s32 code)
{
	return div_s64(((s64)code + scale->offset) * scale->numerator * 1000, scale->denominator);
}

int bms_describe(struct bms_pack *pack);
int bms_describe_strings(struct bms_pack *pack);
int bms_describe_wiring(struct bms_pack *pack);
int bms_describe_curve(const struct bms_chain *chain, struct bms_wire *wire);
int bms_list_inputs(struct bms_pack *pack);
int bms_assign_labels(struct bms_pack *pack);
const char *bms_limit_name(enum bms_quantity quantity, enum bms_direction direction);
void bms_input_name(const struct bms_pack *pack, const struct bms_input *input,
		    char name[BMS_NAME_SIZE]);
int bms_input_label(const struct bms_pack *pack, const struct bms_input *input, char *label,
		    size_t size);

#endif
