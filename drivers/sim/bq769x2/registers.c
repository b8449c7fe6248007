// SPDX-License-Identifier: GPL-2.0-only
/* The 128 byte-wide registers that every bus of a BQ769x2 reaches. */

#include "bq769x2.h"

#define REG_CONTROL		0x00
#define REG_SAFETY		0x02
#define REG_PF			0x0a
#define REG_BATTERY_STATUS	0x12
#define REG_COMMAND		0x3e
#define REG_BUFFER		0x40
#define REG_CHECKSUM		0x60
#define REG_LENGTH		0x61
#define REG_ALARM_STATUS	0x62
#define REG_ALARM_RAW		0x64
#define REG_ALARM_ENABLE	0x66
#define REG_FET_STATUS		0x7f

#define CONTROL_DEEPSLEEP	BIT(2)
#define CONTROL_WRITTEN		0xffa5
#define FET_STATUS_ALERT	BIT(6)

static u16 battery_status(const struct bq_sim *bq)
{
	const struct bq_state *state = &bq->state;
	bool updating = bq->mode == BQ_CONFIG_UPDATE;

	return updating | state->sleep_enabled << 2 | state->por << 3 | state->watchdog_bit << 4 |
	       (!updating && !(state->mfg_status & BQ_MFG_OTPW_EN)) << 7 |
	       (bq_sim_is_ready(bq) ? state->security : 0) << 8 | !!bq->fuse_blown << 10 |
	       !!bq_faults(bq) << 11 | !!state->failed << 12 | bq_shutdown_is_pending(bq) << 13 |
	       (bq->mode == BQ_SLEEP) << 15;
}

static u8 read_window(struct bq_sim *bq, unsigned int reg)
{
	struct bq_window *window = &bq->state.window;
	u64 message = bq->chip->pack->link.messages;
	u8 length = window->length;

	if (reg < REG_BUFFER) {
		if (bq_is_busy(bq))
			window->busy_message = message;
		return window->echoes ? window->code >> 8 * (reg - REG_COMMAND) : 0xff;
	}

	/* A block read that began with the echo tells the host to discard the rest. */
	if (bq_is_busy(bq) && window->busy_message != message && !window->tainted) {
		bms_sim_chip_violation(bq->chip, "buffer read while %#06x is running",
				       window->code);
		window->busy_message = message;
	}
	if (reg < REG_CHECKSUM)
		return window->buffer[reg - REG_BUFFER];
	if (reg == REG_CHECKSUM)
		return window->checksum;

	if (bq_is_busy(bq) && bq->port.bus == BQ_SPI)
		return 0xff;
	if (bq->window_advances && bq->state.last_read == REG_CHECKSUM)
		bq_sim_command_next_block(bq);

	return length;
}

static u8 read_register(struct bq_sim *bq, unsigned int reg)
{
	struct bq_state *state = &bq->state;
	unsigned int odd = reg % 2, shift = 8 * odd;

	switch (reg) {
	case REG_CONTROL ... REG_CONTROL + 1:
		if (!state->control_written)
			return (bq->mode == BQ_DEEPSLEEP ? CONTROL_DEEPSLEEP : 0) >> shift;
		state->control_written = !odd;
		return CONTROL_WRITTEN >> shift;
	case REG_SAFETY ... REG_SAFETY + 5:
		return (odd ? bq_faults(bq) : bq_alerts(bq)) >> (reg - REG_SAFETY) / 2 * 8;
	case REG_PF ... REG_PF + 7:
		return (odd ? state->failed : bq->raised_pf_alerts) >> (reg - REG_PF) / 2 * 8;
	case REG_BATTERY_STATUS ... REG_BATTERY_STATUS + 1:
		/* From here on the host can know of a reset. */
		if (!odd && bq_sim_is_ready(bq) && !bq->chip->pack->link.faulted)
			bq->chip->unconfigured = false;
		return battery_status(bq) >> shift;
	case BQ_REG_CELLS ... BQ_REG_STACK - 1:
		return bq->channels & BIT((reg - BQ_REG_CELLS) / 2) ? state->measured[reg] :
								      bq->unlisted_byte;
	case BQ_REG_STACK ... BQ_REG_CURRENT + 1:
	case BQ_REG_DIE ... BQ_REG_PINS + 2 * BQ_PINS - 1:
		return state->measured[reg];
	case REG_COMMAND ... REG_LENGTH:
		return read_window(bq, reg);
	case REG_ALARM_STATUS ... REG_ALARM_STATUS + 1:
		return state->alarm_status >> shift;
	case REG_ALARM_RAW ... REG_ALARM_RAW + 1:
		return state->alarm_raw >> shift;
	case REG_ALARM_ENABLE ... REG_ALARM_ENABLE + 1:
		return state->alarm_enable >> shift;
	case REG_FET_STATUS:
		return bq->fets | (bq_sim_alert_is_asserted(bq) ? FET_STATUS_ALERT : 0);
	default:
		return bq->unlisted_byte;
	}
}

u8 bq_sim_read(struct bq_sim *bq, unsigned int reg)
{
	u8 byte = read_register(bq, reg);

	bq->state.last_read = reg;
	bq->state.traffic_at = bq->now;

	return byte;
}

static void write_window(struct bq_sim *bq, unsigned int reg, u8 byte)
{
	struct bq_window *window = &bq->state.window;
	u64 message = bq->chip->pack->link.messages;

	if (reg == REG_COMMAND)
		window->tainted = false;
	window->tainted |= bms_sim_excused(bq->chip);

	switch (reg) {
	case REG_COMMAND:
		window->low_byte = byte;
		window->has_low_byte = true;
		break;
	case REG_COMMAND + 1:
		bq_sim_command_begin(bq, byte << 8 | window->low_byte, !window->has_low_byte);
		window->has_low_byte = false;
		break;
	case REG_CHECKSUM:
		window->checksum = byte;
		window->checksum_message = message;
		break;
	case REG_LENGTH:
		window->length = byte;
		if (bq->port.bus == BQ_SPI || window->checksum_message == message)
			bq_sim_command_commit(bq);
		else
			bq_sim_format_violation(bq, "checksum and length not in one write");
		break;
	default:
		window->buffer[reg - REG_BUFFER] = byte;
		window->written |= BIT(reg - REG_BUFFER);
	}
}

void bq_sim_write(struct bq_sim *bq, unsigned int reg, u8 byte)
{
	struct bq_state *state = &bq->state;
	unsigned int shift = 8 * (reg % 2);

	state->traffic_at = bq->now;
	if (bq->chip->ignore_writes) {
		bms_sim_disturb(bq->chip->pack);
		return;
	}

	switch (reg) {
	case REG_CONTROL ... REG_CONTROL + 1:
		state->control_written = true;
		write_window(bq, REG_COMMAND + reg, byte);
		break;
	case REG_COMMAND ... REG_LENGTH:
		write_window(bq, reg, byte);
		break;
	case REG_ALARM_STATUS ... REG_ALARM_STATUS + 1:
		if (byte && bms_sim_drops(bq->chip, BMS_SIM_DROP_CLEAR))
			break;
		state->alarm_status &= ~(byte << shift);
		/* If an alarm latches again at once, the pin still shows an edge. */
		bq_sim_drive_alert(bq);
		bq_sim_update_alarms(bq, false);
		break;
	case REG_ALARM_ENABLE ... REG_ALARM_ENABLE + 1:
		state->alarm_enable = (state->alarm_enable & ~(0xff << shift)) | byte << shift;
		break;
	default:
		bq_sim_format_violation(bq, "write to read-only register %#04x", reg);
	}
	bq_sim_drive_alert(bq);
}
