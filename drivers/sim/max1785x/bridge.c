// SPDX-License-Identifier: GPL-2.0-only
/* The MAX17841B's SPI commands, registers and resets. */

#include <linux/spi/spi.h>

#include "../common/knob.h"
#include "max1785x.h"

#define START_UP_NS	BMS_SIM_MS(2)

/* Registers go by their read command. The write command is one less. */
enum {
	RX_STATUS = 0x01, TX_STATUS = 0x03, RX_INT_ENABLE = 0x05, TX_INT_ENABLE = 0x07,
	RX_INT_FLAGS = 0x09, TX_INT_FLAGS = 0x0b, CONFIG1 = 0x0d, CONFIG2 = 0x0f, CONFIG3 = 0x11,
	FMEA = 0x13, MODEL = 0x15, VERSION = 0x17, RX_BYTE = 0x19, RX_SPACE = 0x1b,
	TX_QUEUE_SELECTS = 0x95, RX_READ_POINTER = 0x97, RX_WRITE_POINTER = 0x99,
	RX_NEXT_MESSAGE = 0x9b,
	CLEAR_TX = 0x20, READ_ON = 0x91, READ_NEXT = 0x93, NEXT_QUEUE = 0xb0, LOAD_QUEUE = 0xc0,
	CLEAR_RX = 0xe0,
};

#define SETTINGS	(BIT(RX_INT_ENABLE) | BIT(TX_INT_ENABLE) | BIT(CONFIG1) | BIT(CONFIG2) | \
			 BIT(CONFIG3))

static bool is_queue_command(u8 command)
{
	if ((command & 0xf) / 2 >= MAX17841_SLOTS)
		return false;

	return (command & 0xf0) == LOAD_QUEUE || (command & 0xf1) == NEXT_QUEUE;
}

static unsigned int next_message_offset(const struct max_receiver *rx)
{
	for (unsigned int n = 0; rx->reading && n < rx->count; n++) {
		if (rx->ring[(rx->head + n) % ARRAY_SIZE(rx->ring)].marks & MAX17841_LAST)
			return n + 1;
	}

	return 0;
}

/* Returns a negative number if there is no such register. */
static int read_register(const struct max_bridge *bridge, unsigned int reg)
{
	const struct max_transmitter *tx = &bridge->tx;
	const struct max_receiver *rx = &bridge->rx;

	switch (reg) {
	case RX_STATUS:
		return max17841_sim_rx_status(bridge);
	case TX_STATUS:
		return bridge->tx_irq.status;
	case RX_INT_ENABLE:
		return bridge->rx_irq.enable;
	case TX_INT_ENABLE:
		return bridge->tx_irq.enable;
	case RX_INT_FLAGS:
		return bridge->rx_irq.flags;
	case TX_INT_FLAGS:
		return bridge->tx_irq.flags;
	case CONFIG1:
		return bridge->config1;
	case CONFIG2:
		return bridge->config2;
	case CONFIG3:
		return bridge->config3;
	case FMEA:
		return bridge->fmea;
	case MODEL:
		return bridge->model >> 4;
	case VERSION:
		return (bridge->model & 0xf) << 4 | 2;
	case RX_BYTE:
		return max17841_sim_rx_marks(bridge);
	case RX_SPACE:
		return max17841_sim_rx_space(bridge);
	case TX_QUEUE_SELECTS:
		return (tx->load - tx->waiting) % MAX17841_QUEUES << 4 | tx->load;
	case RX_READ_POINTER:
		return rx->head;
	case RX_WRITE_POINTER:
		return (rx->head + rx->count + 1) % ARRAY_SIZE(rx->ring);
	case RX_NEXT_MESSAGE:
		return (rx->head + next_message_offset(rx)) % ARRAY_SIZE(rx->ring);
	default:
		return -ENOENT;
	}
}

static bool frame_is_damaged(const struct max_bridge *bridge)
{
	return bridge->mp->pack->link.bit_errors != bridge->earlier_bit_errors;
}

/* The register's bit in the mask of those that a fault has changed, if it is a setting */
static u32 setting_bit(unsigned int reg)
{
	return reg <= CONFIG3 ? BIT(reg) & SETTINGS : 0;
}

static u8 show_register(struct max_bridge *bridge, unsigned int reg)
{
	if (!bridge->mp->pack->link.faulted)
		bridge->upset &= ~setting_bit(reg);

	return max(read_register(bridge, reg), 0);
}

static void write_register(struct max_bridge *bridge, unsigned int reg, u8 value)
{
	struct bms_sim_pack *pack = bridge->mp->pack;

	if (frame_is_damaged(bridge))
		bridge->upset |= setting_bit(reg);
	else
		bridge->upset &= ~setting_bit(reg);

	switch (reg) {
	case RX_INT_ENABLE:
		bridge->rx_irq.enable = value;
		break;
	case TX_INT_ENABLE:
		bridge->tx_irq.enable = value;
		break;
	case RX_INT_FLAGS:
		bridge->rx_irq.flags &= value;
		break;
	case TX_INT_FLAGS:
		bridge->tx_irq.flags &= value;
		break;
	case CONFIG1:
		bridge->config1 = value;
		break;
	case CONFIG2:
		if (value & (MAX17841_RAW | MAX17841_ODD_PARITY))
			bms_sim_violation(pack, "CONFIG2 %02x: raw mode or odd parity", value);
		bridge->config2 = value;
		break;
	case CONFIG3:
		if ((value & MAX17841_KEEP_ALIVE) > 0xb && ~value & MAX17841_KEEP_ALIVE)
			bms_sim_violation(pack, "CONFIG3 %02x: undefined keep-alive code", value);
		bridge->config3 = value;
		break;
	default:
		bms_sim_violation(pack, "the bridge has no write command %02x", reg - 1);
	}
}

static void begin_command(struct max_bridge *bridge, u8 command)
{
	struct max_pack *mp = bridge->mp;

	bridge->command = command;
	if (bridge->ignored) {
		if (!(command & 1) && (bridge->shut_down || mp->now < bridge->promised_at))
			bms_sim_violation(mp->pack, "command %02x to a bridge that is %s", command,
					  bridge->shut_down ? "shut down" : "still starting");
	} else if (command == CLEAR_TX) {
		max17841_sim_clear_tx(bridge);
	} else if (command == CLEAR_RX) {
		max17841_sim_clear_rx(bridge);
	} else if (command == READ_NEXT) {
		max17841_sim_next_message(bridge);
	} else if (is_queue_command(command)) {
		if ((command & 0xf0) == NEXT_QUEUE)
			max17841_sim_release(bridge);
	} else if (command != READ_ON && read_register(bridge, command | 1) < 0) {
		bms_sim_violation(mp->pack, "the bridge has no command %02x", command);
		bridge->ignored = true;
	}
}

static u8 queue_byte(struct max_bridge *bridge, unsigned int index, u8 mosi)
{
	unsigned int slot = (bridge->command & 0xf) / 2 + index;
	struct max_transmitter *tx = &bridge->tx;

	if (bridge->command & 1)
		return slot < MAX17841_SLOTS ? tx->queues[tx->load][slot] : 0;

	if (!slot)
		tx->loaded_at[tx->load] = bridge->mp->now;
	if (slot < MAX17841_SLOTS)
		tx->queues[tx->load][slot] = mosi;
	else if (slot == MAX17841_SLOTS)
		bms_sim_violation(bridge->mp->pack, "bytes past the end of the load queue");

	return 0;
}

static u8 data_byte(struct max_bridge *bridge, unsigned int index, u8 mosi)
{
	u8 command = bridge->command;

	if (command == READ_NEXT || command == READ_ON)
		return max17841_sim_read(bridge);
	if (is_queue_command(command))
		return queue_byte(bridge, index, mosi);
	if (command & 1)
		return show_register(bridge, command + 2 * index);
	if (command != CLEAR_TX && command != CLEAR_RX)
		write_register(bridge, command + 2 * index + 1, mosi);

	return 0;
}

static void bridge_select(struct bms_sim_spi_target *target, ktime_t t)
{
	struct max_bridge *bridge = container_of(target, struct max_bridge, target);

	bridge->bytes = 0;
	bridge->earlier_bit_errors = bridge->mp->pack->link.bit_errors;
	bridge->ignored = bridge->shut_down || t < bridge->ready_at;
	if (!bridge->ignored && bridge->loses_frame) {
		bridge->loses_frame = false;
		bridge->ignored = true;
	}
}

static u8 bridge_exchange(struct bms_sim_spi_target *target, const struct bms_sim_spi_byte *byte)
{
	struct max_bridge *bridge = container_of(target, struct max_bridge, target);
	unsigned int index = bridge->bytes++;
	u8 miso = 0;

	/* What is read must be there at the first clock. What is written is there at the last. */
	max_sim_run(bridge->mp, index && bridge->command & 1 ? byte->start : byte->end);
	if (!index)
		begin_command(bridge, byte->mosi);
	else if (!bridge->ignored)
		miso = data_byte(bridge, index - 1, byte->mosi);
	max17841_sim_update(bridge);

	return miso;
}

static void bridge_deselect(struct bms_sim_spi_target *target, ktime_t t)
{
	struct max_pack *mp = container_of(target, struct max_bridge, target)->mp;

	max_sim_run(mp, t);
	for (unsigned int path = 0; path < mp->num_bridges; path++)
		max17841_sim_drive_interrupt(mp->bridges[path]);
}

static void reset(struct max_bridge *bridge)
{
	max_sim_end_message(bridge, false);
	bridge->ignored = true;
	bridge->ready_at = bridge->mp->now + BMS_SIM_US(bridge->mp->choices.bridge_start_us);
	bridge->loses_frame = bridge->mp->choices.bridge_loses_frame;
	bridge->config1 = 0x60;
	bridge->config2 = MAX17841_RUN;
	bridge->config3 = MAX17841_KEEP_ALIVE;
	bridge->rx_irq = (struct max_interrupts){};
	bridge->tx_irq = (struct max_interrupts){ .flags = MAX17841_POR };
	bridge->tx.sending = false;
	bridge->tx.len = 0;
	bridge->flight_count = 0;
	max17841_sim_clear_tx(bridge);
	max17841_sim_clear_rx(bridge);
	max17841_sim_update(bridge);
}

void max17841_sim_shut_down(struct max_bridge *bridge, bool shut_down)
{
	if (bridge->shut_down == shut_down)
		return;

	if (!shut_down)
		max_sim_start_afresh(bridge->mp);
	bridge->shut_down = shut_down;
	bridge->promised_at = bridge->mp->now + START_UP_NS;
	bridge->upset = 0;
	reset(bridge);
	max17841_sim_drive_interrupt(bridge);
}

static void reset_written(void *context)
{
	struct max_bridge *bridge = context;
	int before[CONFIG3 + 1];

	for (unsigned int reg = 0; reg <= CONFIG3; reg++)
		before[reg] = read_register(bridge, reg);

	bms_sim_disturb(bridge->mp->pack);
	reset(bridge);
	for (unsigned int reg = 0; reg <= CONFIG3; reg++) {
		if (read_register(bridge, reg) != before[reg])
			bridge->upset |= setting_bit(reg);
	}
}

/* The bridge starts as one that has had power for a while. */
void max17841_sim_init(struct max_bridge *bridge)
{
	struct bms_sim_pack *pack = bridge->mp->pack;

	bridge->target.modes = BIT(SPI_MODE_0);
	bridge->target.max_hz = 4000000;
	bridge->target.select = bridge_select;
	bridge->target.exchange = bridge_exchange;
	bridge->target.deselect = bridge_deselect;
	bridge->model = 0x841;
	reset(bridge);
	bridge->ready_at = 0;

	bms_sim_pack_knob(pack, BMS_SIM_BUTTON(reset_written, bridge), "bridge%u_reset",
			  bridge->path);
	bms_sim_pack_knob(pack, BMS_SIM_MASK(&bridge->model, 0xfff), "bridge%u_model",
			  bridge->path);
	bms_sim_pack_knob(pack, BMS_SIM_MASK(&bridge->fmea, 0x7), "bridge%u_fmea", bridge->path);
}
