// SPDX-License-Identifier: GPL-2.0-only
/* The wires of an SPI bus: edges and bytes, checked against the target's limits. */

#include <linux/math64.h>

#include "host.h"
#include "spi-wire.h"

void bms_sim_spi_select(struct bms_sim_spi_wire *wire, const struct spi_device *spi, ktime_t t)
{
	struct bms_sim_spi_target *target = bms_sim_spi_target_of(wire, spi);

	if (t - wire->edge_at < target->gap_ns)
		bms_sim_timing_violation(wire->pack, "CS high for %lld ns, under %u",
					 t - wire->edge_at, target->gap_ns);

	wire->pack->link.frames++;
	wire->target = target;
	wire->edge_at = t;
	wire->clocked = false;
	wire->garbled = false;
	target->select(target, t);
}

static void check_clock(struct bms_sim_spi_wire *wire, unsigned int mode,
			const struct bms_sim_spi_byte *byte)
{
	const struct bms_sim_spi_target *target = wire->target;

	if (!wire->clocked && byte->start - wire->edge_at < target->setup_ns)
		bms_sim_timing_violation(wire->pack, "CS set-up of %lld ns, under %u",
					 byte->start - wire->edge_at, target->setup_ns);

	if (!(target->modes & BIT(mode))) {
		bms_sim_timing_violation(wire->pack, "wrong SPI mode %u", mode);
		wire->garbled = true;
	} else if (byte->hz > target->max_hz) {
		bms_sim_timing_violation(wire->pack, "clock of %u Hz, over %u", byte->hz,
					 target->max_hz);
		wire->garbled = true;
	}
}

static u8 exchange(struct bms_sim_spi_wire *wire, unsigned int mode, struct bms_sim_spi_byte *byte)
{
	u8 miso = 0xff;

	if (!wire->target)
		return miso;

	if (!wire->garbled)
		check_clock(wire, mode, byte);
	wire->clocked = true;
	wire->edge_at = byte->end;
	byte->mosi = bms_sim_to_chips(wire->pack, byte->mosi);
	if (!wire->garbled)
		miso = wire->target->exchange(wire->target, byte);

	return bms_sim_to_host(wire->pack, miso);
}

void bms_sim_spi_deselect(struct bms_sim_spi_wire *wire, ktime_t t)
{
	struct bms_sim_spi_target *target = wire->target;

	if (wire->clocked && t - wire->edge_at < target->hold_ns)
		bms_sim_timing_violation(wire->pack, "CS hold of %lld ns, under %u",
					 t - wire->edge_at, target->hold_ns);

	wire->target = NULL;
	wire->edge_at = t;
	target->deselect(target, t);
}

static s64 clocks_ns(const struct spi_transfer *transfer, unsigned int clocks)
{
	return DIV_ROUND_UP_ULL((u64)clocks * NSEC_PER_SEC, transfer->effective_speed_hz);
}

static s64 idle_clock_ns(const struct bms_sim_spi_wire *wire, const struct spi_transfer *transfer)
{
	return clocks_ns(transfer, transfer->len < wire->pack->host->costs->idle_clock_below);
}

/* The time that a transfer's bytes take, once its effective_speed_hz is set. */
s64 bms_sim_spi_transfer_ns(const struct bms_sim_spi_wire *wire, struct spi_transfer *transfer)
{
	s64 byte_ns = clocks_ns(transfer, BITS_PER_BYTE) + idle_clock_ns(wire, transfer);
	s64 pause_ns = bms_sim_spi_delay_ns(&transfer->word_delay, transfer);

	return transfer->len ? transfer->len * (byte_ns + pause_ns) - pause_ns : 0;
}

/* Moves the bytes that end by @until. Returns whether the transfer is complete. */
bool bms_sim_spi_clock(struct bms_sim_spi_wire *wire, const struct spi_device *spi,
		       struct bms_sim_spi_place *at, ktime_t until)
{
	struct spi_transfer *transfer = at->transfer;
	struct bms_sim_spi_byte byte = { .hz = transfer->effective_speed_hz };
	s64 byte_ns = clocks_ns(transfer, BITS_PER_BYTE);
	s64 pause_ns = bms_sim_spi_delay_ns(&transfer->word_delay, transfer) +
		       idle_clock_ns(wire, transfer);
	const u8 *tx = transfer->tx_buf;
	u8 *rx = transfer->rx_buf;
	u8 miso;

	for (; at->byte < transfer->len; at->byte++) {
		byte.start = at->t + (at->byte ? pause_ns : 0);
		byte.end = byte.start + byte_ns;
		if (byte.end > until)
			return false;

		at->t = byte.end;
		byte.mosi = tx ? tx[at->byte] : 0;
		miso = exchange(wire, spi->mode & SPI_MODE_X_MASK, &byte);
		if (rx)
			rx[at->byte] = miso;
	}

	return true;
}
