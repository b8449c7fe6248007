// SPDX-License-Identifier: GPL-2.0-only
/* Analog multiplexers, whichever chip drives their bus. */

#include <linux/bitops.h>
#include <linux/of.h>
#include <linux/string.h>

#include "knob.h"
#include "wiring.h"

#define LTC1380_ENABLE	BIT(3)
#define ADG731_OFF	BIT(7)
#define ADG731_KEEP	BIT(6)

static const struct {
	const char *name;
	unsigned int channels;
	/* 0 if it is not on I2C. */
	u32 max_i2c_hz;
} mux_types[] = {
	[BMS_SIM_LTC1380] = { "ltc1380", 8, 100000 },
	[BMS_SIM_ADG728] = { "adg728", 8, 400000 },
	[BMS_SIM_ADG731] = { "adg731", 32 },
	[BMS_SIM_SELECT_LINES] = { "select-lines" },
};

static void set_switches(struct bms_sim_chip *chip, unsigned int index, u32 closed, ktime_t t)
{
	const struct bms_sim_wiring *wiring = chip->pack->wiring;
	const struct bms_sim_mux *mux = &wiring->muxes[index];
	struct bms_sim_board *board = chip->board;

	board->muxes[index].stranded = false;
	if (board->muxes[index].closed == closed)
		return;

	board->pins[mux->pin].uv = bms_sim_pin_uv(chip, mux->pin, t, t);
	board->pins[mux->pin].switched_at = t;
	board->pins[mux->pin].settling_ns = BMS_SIM_US(mux->settling_us);
	board->muxes[index].closed = closed;

	for (unsigned int other = 0; closed && other < wiring->num_muxes; other++) {
		if (other != index && wiring->muxes[other].pin == mux->pin &&
		    board->muxes[other].closed && !board->muxes[other].stranded)
			bms_sim_chip_violation(chip, "mux%u and mux%u both drive pin %u",
					       other, index, mux->pin + 1);
	}
}

void bms_sim_mux_i2c_start(struct bms_sim_chip *chip)
{
	chip->board->i2c_started = true;
	chip->board->i2c_mux = -1;
}

static bool i2c_address(struct bms_sim_chip *chip, u8 byte)
{
	const struct bms_sim_wiring *wiring = chip->pack->wiring;
	struct bms_sim_board *board = chip->board;

	board->i2c_started = false;
	board->i2c_reading = byte & 1;
	for (unsigned int m = 0; m < wiring->num_muxes; m++) {
		const struct bms_sim_mux *mux = &wiring->muxes[m];

		if (mux_types[mux->type].max_i2c_hz && mux->address == byte >> 1 &&
		    (mux->type == BMS_SIM_ADG728 || !board->i2c_reading))
			board->i2c_mux = m;
	}

	return board->i2c_mux >= 0;
}

/**
 * bms_sim_mux_i2c_byte() - nine clocks on a chip's I2C bus
 * @chip: the master
 * @byte: what the master drives, 0xff to read; replaced by what was on SDA
 * @hz: the rate of SCL
 * @t: the end of the byte
 *
 * Return: whether a mux acknowledged.
 */
bool bms_sim_mux_i2c_byte(struct bms_sim_chip *chip, u8 *byte, u32 hz, ktime_t t)
{
	struct bms_sim_board *board = chip->board;
	bool is_address = board->i2c_started;
	enum bms_sim_mux_type type;
	int index;

	if (is_address ? !i2c_address(chip, *byte) : board->i2c_mux < 0)
		return false;

	index = board->i2c_mux;
	type = chip->pack->wiring->muxes[index].type;
	if (hz > mux_types[type].max_i2c_hz)
		bms_sim_chip_violation(chip, "I2C clock of %u Hz, over the %s's %u", hz,
				       mux_types[type].name, mux_types[type].max_i2c_hz);

	if (board->muxes[index].nack) {
		board->i2c_mux = -1;
		return false;
	}
	if (is_address)
		return true;

	if (board->i2c_reading) {
		*byte &= board->muxes[index].closed;
		return false;
	}

	if (type == BMS_SIM_ADG728) {
		set_switches(chip, index, *byte, t);
	} else {
		board->muxes[index].latched = *byte & LTC1380_ENABLE ? BIT(*byte & 7) : 0;
		board->muxes[index].pending = true;
	}

	return true;
}

/* The LTC1380s switch now, all together and break before make. */
void bms_sim_mux_i2c_stop(struct bms_sim_chip *chip, ktime_t t)
{
	unsigned int count = chip->pack->wiring->num_muxes;
	struct bms_sim_board *board = chip->board;

	board->i2c_started = false;
	board->i2c_mux = -1;
	for (unsigned int m = 0; m < count; m++) {
		if (board->muxes[m].pending && !board->muxes[m].latched)
			set_switches(chip, m, 0, t);
	}
	for (unsigned int m = 0; m < count; m++) {
		if (board->muxes[m].pending)
			set_switches(chip, m, board->muxes[m].latched, t);
		board->muxes[m].pending = false;
	}
}

/* A byte on a chip's SPI bus, with its CS low. */
void bms_sim_mux_spi_byte(struct bms_sim_chip *chip, u8 byte, ktime_t t)
{
	const struct bms_sim_wiring *wiring = chip->pack->wiring;

	for (unsigned int m = 0; m < wiring->num_muxes; m++) {
		if (wiring->muxes[m].type == BMS_SIM_ADG731 && !(byte & ADG731_KEEP) &&
		    !chip->board->muxes[m].nack)
			set_switches(chip, m, byte & ADG731_OFF ? 0 : BIT(byte & 31), t);
	}
}

/* The chip's pins have new logic levels. */
void bms_sim_mux_select_lines(struct bms_sim_chip *chip, u32 high_pins, ktime_t t)
{
	const struct bms_sim_wiring *wiring = chip->pack->wiring;

	for (unsigned int m = 0; m < wiring->num_muxes; m++) {
		const struct bms_sim_mux *mux = &wiring->muxes[m];
		unsigned int channel = 0;

		if (mux->type != BMS_SIM_SELECT_LINES || chip->board->muxes[m].nack)
			continue;

		for (unsigned int line = 0; BIT(line) < mux->channels; line++) {
			if (high_pins & BIT(mux->select_pins[line] - 1))
				channel |= BIT(line);
		}
		set_switches(chip, m, BIT(channel), t);
	}
}

static void state_written(void *context)
{
	struct bms_sim_mux_state *state = context;

	state->stranded = true;
}

static void nack_written(void *context)
{
	struct bms_sim_mux_state *state = context;

	state->stranded |= state->nack;
}

void bms_sim_mux_init(struct bms_sim_chip *chip)
{
	const struct bms_sim_wiring *wiring = chip->pack->wiring;
	struct bms_sim_board *board = chip->board;

	board->i2c_mux = -1;
	for (unsigned int m = 0; m < wiring->num_muxes; m++) {
		struct bms_sim_mux_state *state = &board->muxes[m];

		bms_sim_chip_knob(chip, BMS_SIM_KNOB(.mask = &state->closed,
						     .max = BIT_ULL(wiring->muxes[m].channels) - 1,
						     .written = state_written, .context = state),
				  "mux%u_state", m);
		bms_sim_chip_knob(chip, BMS_SIM_KNOB(.number = &state->nack, .max = 1,
						     .written = nack_written, .context = state),
				  "mux%u_nack", m);
	}
}

static int read_select_pins(struct bms_sim_pack *pack, const struct device_node *node,
			    struct bms_sim_mux *mux)
{
	int count = of_property_read_variable_u32_array(node, "bms-sim,select-pins",
							mux->select_pins, 1, BMS_SIM_MAX_SELECTS);
	bool bad = count < 0;

	for (int line = 0; line < count; line++)
		bad |= !mux->select_pins[line] || mux->select_pins[line] > pack->part->pins;
	if (bad)
		return dev_err_probe(pack->dev, -EINVAL,
				     "%pOF: bms-sim,select-pins must be 1 to %u pins, each 1 to %u\n",
				     node, BMS_SIM_MAX_SELECTS, pack->part->pins);

	mux->channels = BIT(count);

	return 0;
}

/* Adds @node to the wiring if it is a mux. */
int bms_sim_mux_probe(struct bms_sim_pack *pack, const struct device_node *node)
{
	struct bms_sim_wiring *wiring = pack->wiring;
	struct bms_sim_mux *mux = &wiring->muxes[wiring->num_muxes];
	const char *type = "";
	int ret;

	if (!of_node_name_prefix(node, "mux"))
		return 0;
	if (wiring->num_muxes == BMS_SIM_MAX_MUXES)
		return dev_err_probe(pack->dev, -EINVAL, "%pOF: at most %u muxes\n",
				     node, BMS_SIM_MAX_MUXES);

	of_property_read_string(node, "bms-sim,type", &type);
	while (strcmp(type, mux_types[mux->type].name)) {
		if (++mux->type == ARRAY_SIZE(mux_types))
			return dev_err_probe(pack->dev, -EINVAL,
					     "%pOF: bms-sim,type must be ltc1380, adg728, adg731 or select-lines\n",
					     node);
	}

	mux->phandle = node->phandle;
	mux->channels = mux_types[mux->type].channels;
	mux->settling_us = 100;
	ret = bms_sim_read_u32(pack, node, "bms-sim,pin", 1, pack->part->pins, &mux->pin) ?:
	      bms_sim_read_u32(pack, node, "bms-sim,settling-us", 0, USEC_PER_SEC,
			       &mux->settling_us);
	if (!ret && mux_types[mux->type].max_i2c_hz)
		ret = bms_sim_read_u32(pack, node, "bms-sim,i2c-address", 0x08, 0x77,
				       &mux->address);
	if (!ret && mux->type == BMS_SIM_SELECT_LINES)
		ret = read_select_pins(pack, node, mux);
	if (ret)
		return ret;

	mux->pin--;
	wiring->muxed_pins |= BIT(mux->pin);
	for (unsigned int line = 0; line < BMS_SIM_MAX_SELECTS && mux->select_pins[line]; line++)
		wiring->select_pins |= BIT(mux->select_pins[line] - 1);
	wiring->num_muxes++;

	return 0;
}
