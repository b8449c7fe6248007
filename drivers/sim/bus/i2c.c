// SPDX-License-Identifier: GPL-2.0-only
/* An I2C controller that lays each transfer on a timeline. */

#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/property.h>

#include "../common/knob.h"
#include "host.h"
#include "i2c.h"

/* Eight bits and the acknowledgment. A START or a STOP takes one more clock. */
#define BYTE_CLOCKS	9

struct sim_i2c {
	struct i2c_adapter adapter;
	struct bms_sim_pack *pack;
	/* Without a monitor this is not the pack's link, and has none of its faults. */
	struct bms_sim_i2c_target *monitor;
	struct bms_sim_i2c_target *eeprom;
	u32 asked_hz;
	int no_clock_stretch;

	/* The transfer on the wire. Step 0 of a message is its address; @t ends the last step. */
	struct i2c_msg *messages;
	struct i2c_msg *message;
	struct i2c_msg *messages_end;
	unsigned int step;
	ktime_t t;
	u32 hz;
	u32 clock_ns;
	/* SCL is low for so long before a repeated START, and before the first byte of a read. */
	s64 restart_ns;
	s64 stretch_ns;
	/* Or the host does not wait, and the target misses so many clocks of a read. */
	unsigned int missed_clocks;
	u8 shift_register;
	struct bms_sim_i2c_target *target;
	int error;
};

static struct bms_sim_i2c_target *find_target(struct sim_i2c *bus, u16 address)
{
	if (bus->monitor && bus->monitor->address == address)
		return bus->monitor;

	return bus->eeprom && bus->eeprom->address == address ? bus->eeprom : NULL;
}

static u8 to_target(struct sim_i2c *bus, u8 byte)
{
	return bus->monitor ? bms_sim_to_chips(bus->pack, byte) : byte;
}

static void release_target(struct sim_i2c *bus)
{
	if (bus->target)
		bus->target->stop(bus->target, bus->t);
	bus->target = NULL;
}

static int send_address(struct sim_i2c *bus)
{
	struct bms_sim_i2c_target *target = find_target(bus, bus->message->addr);
	int stuck = bus->monitor ? bus->pack->link.miso_stuck : BMS_SIM_STUCK_OFF;
	u8 byte = i2c_8bit_addr_from_msg(bus->message);

	if (bus->monitor)
		bus->pack->link.frames++;
	if (target != bus->target)
		release_target(bus);
	if (stuck)
		bms_sim_disturb(bus->pack);
	if (stuck == BMS_SIM_STUCK_LOW)
		return -EBUSY;
	if (!target || stuck || to_target(bus, byte) != byte)
		return -ENXIO;

	if (bus->hz > target->max_hz) {
		bms_sim_timing_violation(bus->pack, "clock of %u Hz, over %u", bus->hz,
					 target->max_hz);
		return -ENXIO;
	}
	if (!target->start(target, bus->message->flags & I2C_M_RD, bus->t))
		return -ENXIO;

	bus->target = target;

	return 0;
}

/*
 * The target's bits come late by the clocks that it missed. Unless those make whole bytes, it
 * finds SDA high where it expects an acknowledgment, and sends no second byte.
 */
static u8 read_out_of_step(struct sim_i2c *bus)
{
	int first = (bus->step - 1) * BYTE_CLOCKS - bus->missed_clocks;
	unsigned int bits = 0;

	if (bus->step == 1)
		bms_sim_timing_violation(bus->pack, "%u clocks while the target held SCL low",
					 bus->missed_clocks);

	for (int clock = first; clock < first + BYTE_CLOCKS; clock++) {
		bool sends = clock >= 0 && (clock < BYTE_CLOCKS || !(first % BYTE_CLOCKS));

		if (sends && !(clock % BYTE_CLOCKS))
			bus->shift_register = bus->target->read(bus->target, bus->t);
		bits = bits << 1 | (!sends || bus->shift_register & BIT(7));
		bus->shift_register = bus->shift_register << 1 | 1;
	}

	return bits >> 1;
}

static int move_byte(struct sim_i2c *bus, u8 *byte)
{
	struct bms_sim_i2c_target *target = bus->target;

	if (!(bus->message->flags & I2C_M_RD))
		return target->write(target, to_target(bus, *byte), bus->t) ? 0 : -EIO;

	*byte = bus->missed_clocks ? read_out_of_step(bus) : target->read(target, bus->t);
	if (bus->monitor)
		*byte = bms_sim_to_host(bus->pack, *byte);

	return 0;
}

static s64 step_ns(const struct sim_i2c *bus, const struct i2c_msg *message, unsigned int step)
{
	s64 ns = (BYTE_CLOCKS + !step) * bus->clock_ns;

	if (!step && message != bus->messages)
		return ns + bus->restart_ns;

	return step == 1 && message->flags & I2C_M_RD ? ns + bus->stretch_ns : ns;
}

static bool only_stop_left(const struct sim_i2c *bus)
{
	return bus->error || bus->message == bus->messages_end;
}

static void play(void *context, ktime_t until)
{
	struct sim_i2c *bus = context;

	while (!only_stop_left(bus)) {
		ktime_t t = bus->t + step_ns(bus, bus->message, bus->step);

		if (t > until)
			return;

		bus->t = t;
		if (bus->step)
			bus->error = move_byte(bus, &bus->message->buf[bus->step - 1]);
		else
			bus->error = send_address(bus);
		if (bus->step++ == bus->message->len) {
			bus->message++;
			bus->step = 0;
		}
	}

	if (bus->target && bus->t + bus->clock_ns <= until) {
		bus->t += bus->clock_ns;
		release_target(bus);
	}
}

static void run_until(struct sim_i2c *bus, ktime_t end)
{
	struct bms_sim_pack *pack = bus->pack;

	if (bus->monitor) {
		bms_sim_message_run(pack, end, play, bus);
	} else {
		bms_sim_host_wait(pack, end);
		play(bus, end);
	}
}

static void set_clock(struct sim_i2c *bus, const struct bms_sim_i2c_target *target)
{
	s64 overrun_ns;

	bus->hz = bms_sim_host_hz(bus->pack->host, bus->asked_hz);
	bus->clock_ns = DIV_ROUND_UP(NSEC_PER_SEC, bus->hz);
	bus->stretch_ns = target ? BMS_SIM_US(target->stretch_us) : 0;
	bus->missed_clocks = 0;
	if (!bus->no_clock_stretch)
		return;

	/* The host itself keeps SCL low for half a clock. */
	overrun_ns = max(bus->stretch_ns - bus->clock_ns / 2, 0LL);
	bus->missed_clocks = DIV_ROUND_UP_ULL(overrun_ns, bus->clock_ns);
	bus->stretch_ns = 0;
}

static s64 before_ns(struct sim_i2c *bus)
{
	return BMS_SIM_US(bus->pack->host->costs->before_us) +
	       (bus->monitor ? bms_sim_host_preemption_ns(bus->pack) : 0);
}

static int transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	struct sim_i2c *bus = i2c_get_adapdata(adapter);
	struct bms_sim_pack *pack = bus->pack;
	s64 after_ns = BMS_SIM_US(pack->host->costs->after_us);
	ktime_t end;
	int ret;

	guard(mutex)(&pack->lock);
	bus->t = bms_sim_now();
	ret = bus->monitor ? bms_sim_message_begin(pack, &bus->t) : 0;
	if (ret)
		return ret;

	set_clock(bus, find_target(bus, messages->addr));
	bus->t += before_ns(bus);
	bus->restart_ns = count > 1 ? after_ns + before_ns(bus) : 0;
	bus->messages = messages;
	bus->message = messages;
	bus->messages_end = messages + count;
	bus->step = 0;
	bus->error = 0;

	end = bus->t + bus->clock_ns + after_ns;
	for (int i = 0; i < count; i++) {
		for (unsigned int step = 0; step <= messages[i].len; step++)
			end += step_ns(bus, &messages[i], step);
	}

	/* A host that polls a busy target pays only for the address and a STOP. */
	run_until(bus, bus->t + step_ns(bus, messages, 0) + bus->clock_ns + after_ns);
	if (!bus->error || bus->target)
		run_until(bus, end);
	if (bus->monitor)
		bms_sim_message_end(pack);

	return bus->error ?: count;
}

static u32 functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = {
	.master_xfer = transfer,
	.functionality = functionality,
};

static void no_stretch_written(void *context)
{
	static const struct i2c_adapter_quirks quirks = { .flags = I2C_AQ_NO_CLK_STRETCH };
	struct sim_i2c *bus = context;

	bus->adapter.quirks = bus->no_clock_stretch ? &quirks : NULL;
}

static void put_node(void *node)
{
	of_node_put(node);
}

static void delete_adapter(void *adapter)
{
	i2c_del_adapter(adapter);
}

/* Registers the controller of the pack's "i2c" node, with the pack's EEPROM and any @monitor. */
int bms_sim_i2c_register(struct bms_sim_pack *pack, struct bms_sim_i2c_target *monitor)
{
	struct device_node *node;
	struct sim_i2c *bus;
	int ret;

	bus = devm_kzalloc(pack->dev, sizeof(*bus), GFP_KERNEL);
	if (!bus)
		return -ENOMEM;

	bus->eeprom = bms_sim_eeprom_probe(pack);
	if (IS_ERR(bus->eeprom))
		return PTR_ERR(bus->eeprom);
	if (!bus->eeprom && !monitor)
		return 0;

	node = of_get_child_by_name(pack->dev->of_node, "i2c");
	if (!node)
		return dev_err_probe(pack->dev, -EINVAL, "%pOF: needs a node named i2c\n",
				     pack->dev->of_node);

	bus->asked_hz = I2C_MAX_FAST_MODE_FREQ;
	ret = devm_add_action_or_reset(pack->dev, put_node, node) ?:
	      bms_sim_read_u32(pack, node, "clock-frequency", 1000, I2C_MAX_FAST_MODE_PLUS_FREQ,
			       &bus->asked_hz);
	if (ret)
		return ret;

	bus->pack = pack;
	bus->monitor = monitor;
	bus->adapter.owner = THIS_MODULE;
	bus->adapter.algo = &algorithm;
	bus->adapter.nr = bms_sim_position(pack, "i2c");
	bus->adapter.dev.parent = pack->dev;
	device_set_node(&bus->adapter.dev, of_fwnode_handle(node));
	strscpy(bus->adapter.name, "bms-sim", sizeof(bus->adapter.name));
	i2c_set_adapdata(&bus->adapter, bus);
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &bus->no_clock_stretch, .max = 1,
					     .written = no_stretch_written, .context = bus),
			  "no_clock_stretch");

	return i2c_add_numbered_adapter(&bus->adapter) ?:
	       devm_add_action_or_reset(pack->dev, delete_adapter, &bus->adapter);
}
