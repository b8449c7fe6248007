// SPDX-License-Identifier: GPL-2.0-only
/* What each monitor does to a message that passes through it. */

#include <linux/string.h>

#include "max1785x.h"

#define PEC_TAPS	0xb2
#define ALERT_BYTES	8

/* The low three bits of the addressed commands, and the whole byte of the others */
enum {
	WRITEALL = 0x02, READALL = 0x03, WRITEDEVICE = 0x04, READDEVICE = 0x05, READBLOCK = 0x06,
	UPHOST = 0x08, DOWNHOST = 0x09, ALERTPACKET = 0x21, HELLOALL = 0x57,
};

enum {
	DC_CELL_UV = BIT(1), DC_CELL_OV = BIT(2), DC_AUX_UV = BIT(3), DC_AUX_OV = BIT(4),
	DC_STATUS = BIT(5), DC_FMEA = BIT(6), DC_PEC = BIT(7),
};

struct message {
	struct max_bridge *bridge;
	/* Chips work as if there were no end. What they push past it is lost. */
	u8 bytes[MAX17841_MAX_MESSAGE + 1];
	unsigned int len;
	/* The path on which it passes the present chip */
	enum max_path path;
	bool taken;
	u32 answered;
	/* Only the first of its violations is reported: the rest follow from that. */
	bool spoilt;
};

static __printf(2, 3) void spoil(struct message *msg, const char *format, ...)
{
	struct max_pack *mp = msg->bridge->mp;
	va_list args;

	/* What dual UART does to a message on its way back through a looped chain is a guess. */
	if (msg->spoilt || msg->path != msg->bridge->path)
		return;

	msg->spoilt = true;
	if (max_sim_messages_excused(mp))
		return;

	va_start(args, format);
	bms_sim_violation(mp->pack, "message %02x %02x: %pV", msg->bytes[0], msg->bytes[1],
			  &(struct va_format){ format, &args });
	va_end(args);
}

void max_sim_pec_init(struct max_pack *mp)
{
	for (unsigned int byte = 0; byte < ARRAY_SIZE(mp->pec_table); byte++) {
		u8 pec = byte;

		for (unsigned int bit = 0; bit < BITS_PER_BYTE; bit++)
			pec = pec >> 1 ^ (pec & 1) * PEC_TAPS;
		mp->pec_table[byte] = pec;
	}
}

static u8 pec_of(const struct message *msg, unsigned int len)
{
	const u8 *table = msg->bridge->mp->pec_table;
	u8 pec = 0;

	for (unsigned int n = 0; n < len; n++)
		pec = table[pec ^ msg->bytes[n]];

	return pec;
}

static bool check_pec(struct max_monitor *mon, struct message *msg, unsigned int place)
{
	if (place < msg->len && pec_of(msg, place) == msg->bytes[place])
		return true;

	spoil(msg, "chip%u finds a bad PEC at byte %u", mon->chip->index, place);
	mon->regs[MAX_STATUS1] |= MAX_ALRTPEC;
	mon->regs[MAX_STATUS2] |= MAX_ALRTPEC_ON(msg->path);

	return false;
}

static bool counts_alive(const struct max_monitor *mon)
{
	return mon->regs[MAX_DEVCFG1] & MAX_ALIVECNTEN;
}

static unsigned int address_of(const struct max_monitor *mon)
{
	return mon->regs[MAX_ADDRESS] & MAX_OWN_ADDRESS;
}

static void wrong_path(struct max_monitor *mon, struct message *msg)
{
	mon->regs[MAX_STATUS2] |= MAX_ALRTDUALUART;
	spoil(msg, "chip%u does not take it from this path", mon->chip->index);
}

static bool may_write(struct max_monitor *mon, struct message *msg)
{
	enum max_path host = mon->regs[MAX_DEVCFG1] & MAX_UARTHOST ? MAX_UP : MAX_DOWN;

	if (max_uart_mode(mon) != MAX_DUAL || msg->path == host)
		return true;

	wrong_path(mon, msg);

	return false;
}

static void hello(struct max_monitor *mon, struct message *msg)
{
	u16 *address = &mon->regs[MAX_ADDRESS];

	if (!may_write(mon, msg))
		return;

	if (!(*address & MAX_ADDRUNLOCK) && !mon->mp->choices.locked_chips_count)
		return;

	if (msg->bytes[1] || msg->bytes[2] > MAX_OWN_ADDRESS)
		spoil(msg, "no valid address for chip%u", mon->chip->index);

	if (*address & MAX_ADDRUNLOCK) {
		*address &= ~(MAX_ADDRUNLOCK | MAX_OWN_ADDRESS);
		*address |= msg->bytes[2] & MAX_OWN_ADDRESS;
	}
	msg->bytes[2]++;
	if (mon->mp->choices.helloall_wraps)
		msg->bytes[2] &= MAX_OWN_ADDRESS;
}

static void change_host(struct max_monitor *mon, struct message *msg, enum max_path host)
{
	if (max_uart_mode(mon) != MAX_DUAL) {
		spoil(msg, "chip%u is not in dual mode", mon->chip->index);
	} else if (msg->path != host) {
		wrong_path(mon, msg);
	} else {
		mon->regs[MAX_DEVCFG1] &= ~MAX_UARTHOST;
		mon->regs[MAX_DEVCFG1] |= host == MAX_UP ? MAX_UARTHOST : 0;
		msg->bytes[2]++;
	}
}

static enum bms_sim_drop kind_of_write(unsigned int reg, u16 value)
{
	switch (reg) {
	case MAX_STATUS1 ... MAX_FMEA2:
		return BMS_SIM_DROP_CLEAR;
	case MAX_SCANCTRL:
		return value & MAX_SCAN ? BMS_SIM_DROP_CONVERSION : BMS_SIM_DROP_CLEAR;
	case MAX_BALSWCTRL:
		return value & MAX_ALL_CELLS ? BMS_SIM_DROP_UNMUTE : BMS_SIM_DROP_MUTE;
	case MAX_BALCTRL:
		return value & MAX_CBMODE ? BMS_SIM_DROP_UNMUTE : BMS_SIM_DROP_MUTE;
	case MAX_I2CSEND:
		return BMS_SIM_DROP_COMM;
	default:
		return BMS_SIM_DROP_CONFIG;
	}
}

static void miss_write(struct max_monitor *mon, unsigned int reg, u16 value)
{
	max_sim_catch_up(mon, mon->mp->now);
	max_sim_set_missed(mon, reg, max_sim_read(mon, reg, mon->mp->now) != value);
}

static void take_write(struct max_monitor *mon, struct message *msg)
{
	u16 value = msg->bytes[2] | msg->bytes[3] << 8;
	enum max_path sender = msg->bridge->path;
	u8 reg = msg->bytes[1];

	if (!may_write(mon, msg))
		return;

	if (bms_sim_drops(mon->chip, kind_of_write(reg, value))) {
		/* Only the alive counter tells the host. */
		if (!counts_alive(mon))
			miss_write(mon, reg, value);
		return;
	}

	if (counts_alive(mon))
		msg->bytes[5]++;
	if (!check_pec(mon, msg, 4))
		return;

	if (counts_alive(mon) && msg->len < 6)
		spoil(msg, "no alive byte for chip%u", mon->chip->index);
	if (mon->chip->ignore_writes) {
		miss_write(mon, reg, value);
		return;
	}

	mon->write[sender].waits = true;
	mon->write[sender].to_all = msg->bytes[0] == WRITEALL;
	mon->write[sender].reg = reg;
	mon->write[sender].value = value;
}

static u8 data_check(struct max_monitor *mon)
{
	u16 own = MAX_ALRTFMEA | MAX_ALRTCELLOV | MAX_ALRTCELLUV | MAX_ALRTANYAUXOV |
		  MAX_ALRTANYAUXUV;
	u16 alerts = max_sim_alerts(mon);

	return (alerts & MAX_ALRTFMEA ? DC_FMEA : 0) | (alerts & ~own ? DC_STATUS : 0) |
	       (alerts & MAX_ALRTANYAUXOV ? DC_AUX_OV : 0) |
	       (alerts & MAX_ALRTANYAUXUV ? DC_AUX_UV : 0) |
	       (alerts & MAX_ALRTCELLOV ? DC_CELL_OV : 0) |
	       (alerts & MAX_ALRTCELLUV ? DC_CELL_UV : 0);
}

/* Puts @count registers in, after a @header that ends with the first one's address. */
static void answer(struct max_monitor *mon, struct message *msg, unsigned int header,
		   unsigned int words_before, unsigned int count)
{
	unsigned int check = header + 2 * words_before, place = header;
	unsigned int reg = msg->bytes[header - 1];
	struct max_pack *mp = mon->mp;
	bool good;

	max_sim_catch_up(mon, mp->now);
	if (check + 2 + counts_alive(mon) + 2 * count > msg->len)
		spoil(msg, "too few fill bytes for chip%u", mon->chip->index);
	if (!count || reg + count > MAX_REGISTERS)
		spoil(msg, "no such registers");
	good = check_pec(mon, msg, check + 1);

	if (msg->path == MAX_DOWN && mp->choices.down_readall_farthest_first)
		place = check;
	memmove(&msg->bytes[place + 2 * count], &msg->bytes[place], check + 3 - place);
	for (unsigned int n = 0; n < count; n++) {
		u16 word = max_sim_read(mon, reg + n, mp->now);

		max_sim_set_missed(mon, reg + n, false);
		msg->bytes[place++] = word;
		msg->bytes[place++] = word >> 8;
	}

	check += 2 * count;
	msg->bytes[check] |= data_check(mon) | (good ? 0 : DC_PEC);
	msg->bytes[check + 1] = pec_of(msg, check + 1);
	msg->bytes[check + 2] += counts_alive(mon);
	msg->answered |= BIT(mon->chip->index);
}

static unsigned int chips_before(const struct max_monitor *mon, enum max_path path)
{
	u16 address = mon->regs[MAX_ADDRESS];

	if (path == MAX_UP)
		return (address_of(mon) - FIELD_GET(MAX_BOTTOM_ADDRESS, address)) & MAX_OWN_ADDRESS;

	return (FIELD_GET(MAX_TOP_ADDRESS, address) - address_of(mon)) & MAX_OWN_ADDRESS;
}

static void add_alerts(struct max_monitor *mon, struct message *msg)
{
	u16 alerts;

	max_sim_catch_up(mon, mon->mp->now);
	check_pec(mon, msg, ALERT_BYTES - 1);
	alerts = max_sim_alerts(mon);
	if (alerts)
		msg->bytes[1 + address_of(mon) / 8] |= BIT(address_of(mon) % 8);
	msg->bytes[5] |= alerts;
	msg->bytes[6] |= alerts >> 8;
	msg->bytes[ALERT_BYTES - 1] = pec_of(msg, ALERT_BYTES - 1);
}

/* Returns whether the message is a command, and one for this chip. */
static bool serve(struct max_monitor *mon, struct message *msg)
{
	unsigned int kind = msg->bytes[0] & 7, number = msg->bytes[0] >> 3;
	u8 command = msg->bytes[0];

	if (command == HELLOALL)
		hello(mon, msg);
	else if (command == UPHOST || command == DOWNHOST)
		change_host(mon, msg, command == UPHOST ? MAX_UP : MAX_DOWN);
	else if (command == ALERTPACKET)
		add_alerts(mon, msg);
	else if (command == WRITEALL || (kind == WRITEDEVICE && number == address_of(mon)))
		take_write(mon, msg);
	else if (command == READALL)
		answer(mon, msg, 2, chips_before(mon, msg->path), 1);
	else if (kind == READDEVICE && number == address_of(mon))
		answer(mon, msg, 2, 0, 1);
	else if (kind == READBLOCK && msg->bytes[1] == address_of(mon))
		answer(mon, msg, 3, 0, number);
	else
		return false;

	return true;
}

/* The chips above one that loops back obey too. The host cannot know, so it makes no mistake. */
static noinline_for_stack void overhear(const struct max_route *route, const struct message *heard)
{
	struct message msg = *heard;

	msg.spoilt = true;
	for (unsigned int hop = route->count; hop < route->count + route->overhearing; hop++)
		serve(&msg.bridge->mp->monitors[route->hops[hop].chip], &msg);
}

/* Turns a request into its reply. Returns the mask of the chips that gave registers. */
u32 max_sim_pass_message(struct max_bridge *bridge, u8 *bytes, unsigned int len)
{
	struct message msg = { .bridge = bridge, .len = len, .path = bridge->path };
	struct max_pack *mp = bridge->mp;
	const struct max_route *route = &mp->routes[bridge->path];

	memcpy(msg.bytes, bytes, len);
	if (len < 3) {
		spoil(&msg, "only %u bytes", len);
		return 0;
	}
	if (bytes[0] == HELLOALL && max_sim_strikes(mp, &mp->damaged_hellos))
		msg.bytes[2] ^= 2;
	if (route->blocker)
		spoil(&msg, "chip%u is %s", route->blocker->chip->index,
		      route->blocker->awake ? "locked to another baud rate" : "not awake");

	for (unsigned int hop = 0; hop < route->count; hop++) {
		struct max_monitor *mon = &mp->monitors[route->hops[hop].chip];

		if (route->overhearing && route->hops[hop].path != msg.path)
			overhear(route, &msg);
		msg.path = route->hops[hop].path;
		if (msg.path == MAX_UP || max_uart_mode(mon) == MAX_DUAL)
			msg.taken |= serve(mon, &msg);
		else
			spoil(&msg, "chip%u does not listen to the down path", mon->chip->index);
	}
	msg.path = bridge->path;
	if (route->closed && !msg.taken)
		spoil(&msg, "no such command or address");
	memcpy(bytes, msg.bytes, len);

	return msg.spoilt ? 0 : msg.answered;
}

/* The bridge has sent the stop, or was reset before it could. */
void max_sim_end_message(struct max_bridge *bridge, bool complete)
{
	struct max_pack *mp = bridge->mp;
	bool was_closed = mp->routes[bridge->path].closed;
	bool reroute = false;

	for (struct max_monitor *mon = mp->monitors; mon < mp->monitors_end; mon++) {
		unsigned int reg = mon->write[bridge->path].reg;

		if (!mon->write[bridge->path].waits)
			continue;

		mon->write[bridge->path].waits = false;
		if (!complete)
			continue;

		max_sim_catch_up(mon, mp->now);
		max_sim_write(mon, reg, mon->write[bridge->path].value,
			      mon->write[bridge->path].to_all, mp->now);
		reroute |= reg >= MAX_SWACTION && reg <= MAX_DEVCFG2;
	}
	if (!reroute)
		return;

	max_sim_route(mp);
	if (mp->choices.loopback_leaves_fragment && !was_closed && mp->routes[bridge->path].closed)
		max17841_sim_receive_fragment(bridge);
}
