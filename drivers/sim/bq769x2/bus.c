// SPDX-License-Identifier: GPL-2.0-only
/* The BQ769x2's I2C and SPI ports, each with and without CRC. */

#include <linux/i2c.h>
#include <linux/math.h>
#include <linux/spi/spi.h>
#include <linux/string.h>

#include "bq769x2.h"

#define I2C_ADDRESS		0x923a
#define COMM_IDLE_TIME		0x923d

#define DEFAULT_ADDRESS		0x08
#define NO_BYTE			(-1)

#define SPI_WRITE		BIT(7)
#define SPI_OSCILLATOR_REG	0x7f
#define SPI_OSCILLATOR_STOP	0xaa
#define SPI_BAD_FRAME		0xaa
#define SPI_NOT_READY		0x00
#define SPI_GAP_NS		50000
#define SPI_WAKE_NS		BMS_SIM_US(135)
#define SPI_COLD_WAKE_NS	BMS_SIM_US(4500)

static u8 crc8(u8 crc, u8 byte)
{
	crc ^= byte;
	for (unsigned int bit = 0; bit < BITS_PER_BYTE; bit++)
		crc = crc << 1 ^ (crc & 0x80 ? 0x07 : 0);

	return crc;
}

/*
 * A transfer that is wrong whatever state the chip is in. No earlier fault explains that,
 * but for a reset that has turned CRCs on or off behind the host's back.
 */
void bq_sim_format_violation(struct bq_sim *bq, const char *format, ...)
{
	va_list args;

	if (bq->chip->unconfigured && bq->port.crc_changed)
		return;

	va_start(args, format);
	bms_sim_violation(bq->chip->pack, "%pV", &(struct va_format){ format, &args });
	va_end(args);
}

static void reply_error(struct bq_port *port, u8 reason)
{
	port->reply[0] = 0xff;
	port->reply[1] = 0xff;
	port->reply[2] = reason;
}

void bq_sim_select_speed(struct bq_sim *bq, u8 comm_type)
{
	bool slow = comm_type == 0x07 || comm_type == 0x11 || comm_type == 0x1e;

	bq->i2c.max_hz = slow ? I2C_MAX_STANDARD_MODE_FREQ : I2C_MAX_FAST_MODE_FREQ;
}

void bq_sim_select_bus(struct bq_sim *bq, u8 comm_type)
{
	struct bq_port *port = &bq->port;

	port->crc = comm_type >= 0x10 && comm_type <= 0x12;
	switch (comm_type) {
	case 0x00:
	case 0xff:
		port->bus = bq->wired_bus;
		port->crc = bq->default_crc;
		break;
	case 0x07 ... 0x09:
	case 0x11 ... 0x12:
	case 0x1e:
		port->bus = BQ_I2C;
		break;
	case 0x0f ... 0x10:
		port->bus = BQ_SPI;
		break;
	default:
		port->bus = BQ_NO_BUS;
	}

	port->listening = false;
	reply_error(port, SPI_NOT_READY);
	bq->i2c.address = bq_u8(bq, I2C_ADDRESS) >> 1 ?: DEFAULT_ADDRESS;
	bq_sim_select_speed(bq, comm_type);
}

/* Brings the chip up to @t, and tells whether it can hear the host then. */
static bool hears(struct bq_sim *bq, ktime_t t)
{
	bq_sim_run(bq, t);
	if (bq->chip->pack->link.reachable && bq->mode != BQ_SHUTDOWN &&
	    bq->port.bus == bq->wired_bus &&
	    bq->now - bq->state.reset_at >= BMS_SIM_US(bq->boot_silence_us))
		return true;

	bq->port.listening = false;

	return false;
}

static bool still_listens(struct bq_sim *bq, ktime_t t)
{
	return hears(bq, t) && bq->port.listening;
}

/* The bytes of an I2C write take effect together, when it ends. */
static void i2c_apply_write(struct bq_sim *bq)
{
	struct bq_port *port = &bq->port;
	unsigned int count = port->count;

	if (port->reading)
		return;

	if (port->crc_is_next)
		bq_sim_format_violation(bq, "data byte without its CRC");
	port->count = 0;
	for (unsigned int i = 0; i < count && port->listening; i++)
		bq_sim_write(bq, port->pointer++, port->received[i]);
}

static bool i2c_start(struct bms_sim_i2c_target *target, bool read, ktime_t t)
{
	struct bq_sim *bq = container_of(target, struct bq_sim, i2c);
	struct bq_port *port = &bq->port;
	bool fresh;

	if (!hears(bq, t))
		return false;

	fresh = port->fresh;
	port->fresh = false;
	if (fresh && bq->first_transfer_nack)
		return false;

	if (port->listening)
		i2c_apply_write(bq);
	/* Only a read's first CRC reaches back over a repeated START. */
	port->sum = crc8(port->listening && read ? port->sum : 0, target->address << 1 | read);
	port->listening = true;
	port->reading = read;
	port->has_pointer = false;
	port->crc_is_next = false;
	port->count = 0;
	port->held_byte = NO_BYTE;

	return true;
}

static bool i2c_refuse(struct bq_sim *bq, const char *reason)
{
	bq_sim_format_violation(bq, "%s", reason);
	bq->port.crc_is_next = false;
	if (!bq->bad_crc_voids_write)
		i2c_apply_write(bq);
	bq->port.listening = false;

	return false;
}

static bool i2c_write(struct bms_sim_i2c_target *target, u8 byte, ktime_t t)
{
	struct bq_sim *bq = container_of(target, struct bq_sim, i2c);
	struct bq_port *port = &bq->port;

	if (!still_listens(bq, t))
		return false;

	/* A right CRC leaves the sum at 0, which is where the next byte's starts. */
	port->sum = crc8(port->sum, byte);
	if (!port->has_pointer) {
		port->pointer = byte;
		port->has_pointer = true;
	} else if (port->crc_is_next) {
		if (port->sum)
			return i2c_refuse(bq, "bad CRC");
		port->crc_is_next = false;
		port->count++;
	} else {
		if (port->pointer + port->count >= BQ_REGISTERS)
			return i2c_refuse(bq, "write past the last register");
		port->received[port->count] = byte;
		port->crc_is_next = port->crc;
		port->count += !port->crc;
	}

	return true;
}

static bool is_measurement(unsigned int reg)
{
	return (reg >= BQ_REG_CELLS && reg <= BQ_REG_CURRENT) ||
	       (reg >= BQ_REG_DIE && reg < BQ_REG_PINS + 2 * BQ_PINS);
}

static u8 i2c_fetch(struct bq_sim *bq)
{
	struct bq_port *port = &bq->port;
	unsigned int reg = port->pointer++;
	int held = port->held_byte;

	port->held_byte = NO_BYTE;
	if (held != NO_BYTE)
		return held;

	if (reg >= BQ_REGISTERS) {
		if (!port->count++)
			bq_sim_format_violation(bq, "read past the last register");
		return 0xff;
	}
	if (!bq->i2c_tears && reg % 2 == 0 && is_measurement(reg))
		port->held_byte = bq_sim_read(bq, reg + 1);

	return bq_sim_read(bq, reg);
}

static u8 i2c_read(struct bms_sim_i2c_target *target, ktime_t t)
{
	struct bq_sim *bq = container_of(target, struct bq_sim, i2c);
	struct bq_port *port = &bq->port;
	u8 byte;

	if (!still_listens(bq, t))
		return 0xff;

	byte = port->crc_is_next ? port->sum : i2c_fetch(bq);
	port->sum = crc8(port->sum, byte);
	port->crc_is_next = port->crc && !port->crc_is_next;
	bq->chip->answered = true;

	return byte;
}

static void i2c_stop(struct bms_sim_i2c_target *target, ktime_t t)
{
	struct bq_sim *bq = container_of(target, struct bq_sim, i2c);

	if (still_listens(bq, t))
		i2c_apply_write(bq);
	bq->port.listening = false;
}

static void spi_select(struct bms_sim_spi_target *target, ktime_t t)
{
	struct bq_sim *bq = container_of(target, struct bq_sim, spi);
	struct bq_port *port = &bq->port;

	if (!hears(bq, t))
		return;

	if (t >= port->clock_until)
		port->clock_from = t + (port->fresh || bq->mode == BQ_DEEPSLEEP ? SPI_COLD_WAKE_NS :
										  SPI_WAKE_NS);
	port->clock_until = t + BQ_SECONDS(bq_u8(bq, COMM_IDLE_TIME) ?: 1);
	port->fresh = false;
	port->listening = t >= port->clock_from;
	port->early = t - port->frame_ended_at < SPI_GAP_NS;
	port->count = 0;
	if (port->early)
		reply_error(port, SPI_NOT_READY);
}

static u8 spi_exchange(struct bms_sim_spi_target *target, const struct bms_sim_spi_byte *byte)
{
	struct bq_sim *bq = container_of(target, struct bq_sim, spi);
	struct bq_port *port = &bq->port;
	unsigned int index;

	if (!still_listens(bq, byte->end))
		return 0xff;

	index = port->count++;
	if (index >= sizeof(port->reply))
		return 0xff;

	port->received[index] = byte->mosi;
	if (index == 1 && (port->reply[0] & port->reply[1]) != 0xff)
		bq->chip->answered = true;

	return port->reply[index];
}

static void spi_execute(struct bq_sim *bq, u8 command, u8 data)
{
	unsigned int reg = command & ~SPI_WRITE;
	struct bq_port *port = &bq->port;

	if (!(command & SPI_WRITE))
		data = bq_sim_read(bq, reg);
	else if (reg == SPI_OSCILLATOR_REG && data == SPI_OSCILLATOR_STOP)
		port->clock_until = bq->now;
	else
		bq_sim_write(bq, reg, data);

	port->reply[0] = command;
	port->reply[1] = data;
	port->reply[2] = crc8(crc8(0, command), data);
}

static u32 random_below(struct bq_sim *bq, u32 limit)
{
	return reciprocal_scale(prandom_u32_state(&bq->chip->pack->link.random), limit);
}

/*
 * Now and then the chip is busy for a while, and has no answer for the frames of that time.
 * It may or may not have carried out the first of them, and loses the others.
 */
static void spi_take_frame(struct bq_sim *bq, u8 command, u8 data)
{
	struct bq_port *port = &bq->port;

	if (bq->now >= port->not_ready_until) {
		if (!bq->not_ready_permille || random_below(bq, 1000) >= bq->not_ready_permille) {
			spi_execute(bq, command, data);
			return;
		}

		port->not_ready_until = bq->now + BMS_SIM_US(random_below(bq, bq->not_ready_us));
		if (random_below(bq, 2))
			spi_execute(bq, command, data);
	}

	bq->not_ready_frames++;
	reply_error(port, SPI_NOT_READY);
}

static void spi_deselect(struct bms_sim_spi_target *target, ktime_t t)
{
	struct bq_sim *bq = container_of(target, struct bq_sim, spi);
	struct bq_port *port = &bq->port;
	const u8 *frame = port->received;

	if (!still_listens(bq, t) || !port->count)
		return;

	port->listening = false;
	port->frame_ended_at = t;
	/* The controller has reported the short gap. */
	if (port->early)
		return;

	if (port->count != 2 + port->crc) {
		bq_sim_format_violation(bq, "frame of %u clocks", BITS_PER_BYTE * port->count);
		reply_error(port, SPI_BAD_FRAME);
	} else if (port->crc && crc8(crc8(0, frame[0]), frame[1]) != frame[2]) {
		bq_sim_format_violation(bq, "bad CRC");
		reply_error(port, SPI_BAD_FRAME);
	} else {
		spi_take_frame(bq, frame[0], frame[1]);
	}
}

void bq_sim_bus_init(struct bq_sim *bq)
{
	bq->i2c.stretch_us = 50;
	bq->i2c.start = i2c_start;
	bq->i2c.write = i2c_write;
	bq->i2c.read = i2c_read;
	bq->i2c.stop = i2c_stop;

	bq->spi.modes = BIT(SPI_MODE_0);
	bq->spi.max_hz = 2000000;
	bq->spi.gap_ns = SPI_GAP_NS;
	bq->spi.select = spi_select;
	bq->spi.exchange = spi_exchange;
	bq->spi.deselect = spi_deselect;
}
