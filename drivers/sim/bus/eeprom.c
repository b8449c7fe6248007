// SPDX-License-Identifier: GPL-2.0-only
/* A 24C32 EEPROM whose power can fail in the middle of a write. */

#include <linux/debugfs.h>
#include <linux/fs.h>
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/of.h>

#include "../common/knob.h"
#include "i2c.h"

#define EEPROM_BYTES	4096
#define PAGE_BYTES	32
#define ADDRESS_BYTES	2
#define NO_CUT		(-1)

enum { TORN_OLD, TORN_ERASED, TORN_GARBAGE, TORN_PAGE };

struct eeprom {
	struct bms_sim_i2c_target target;
	struct bms_sim_pack *pack;
	u8 contents[EEPROM_BYTES];
	unsigned int pointer;
	ktime_t busy_until;

	/* The write on the wire: bytes so far, with its address, and the page latch. */
	unsigned int received;
	u8 latch[PAGE_BYTES];

	int cycle_us;
	int powered;
	int cut_after_bytes;
	int cut_after_pages;
	int torn;
	u64 writes;
	u64 bytes_written;
};

static struct eeprom *to_eeprom(struct bms_sim_i2c_target *target)
{
	return container_of(target, struct eeprom, target);
}

static bool eeprom_start(struct bms_sim_i2c_target *target, bool read, ktime_t t)
{
	struct eeprom *eeprom = to_eeprom(target);

	if (eeprom->received > ADDRESS_BYTES)
		bms_sim_violation(eeprom->pack, "EEPROM write without a STOP");
	eeprom->received = 0;

	return eeprom->powered && t >= eeprom->busy_until;
}

static bool eeprom_write(struct bms_sim_i2c_target *target, u8 byte, ktime_t t)
{
	struct eeprom *eeprom = to_eeprom(target);

	if (eeprom->received < ADDRESS_BYTES)
		eeprom->pointer = (eeprom->pointer << 8 | byte) % EEPROM_BYTES;
	else
		eeprom->latch[(eeprom->pointer + eeprom->received - ADDRESS_BYTES) % PAGE_BYTES] =
			byte;
	eeprom->received++;

	return eeprom->powered;
}

static u8 eeprom_read(struct bms_sim_i2c_target *target, ktime_t t)
{
	struct eeprom *eeprom = to_eeprom(target);
	u8 byte = eeprom->contents[eeprom->pointer];

	eeprom->pointer = (eeprom->pointer + 1) % EEPROM_BYTES;

	return eeprom->powered ? byte : 0xff;
}

/* How many of a write's bytes are stored before the power fails. */
static unsigned int bytes_before_cut(struct eeprom *eeprom, unsigned int count)
{
	if (eeprom->cut_after_pages != NO_CUT && !eeprom->cut_after_pages--)
		return 0;

	if (eeprom->cut_after_bytes != NO_CUT) {
		count = min_t(unsigned int, count, eeprom->cut_after_bytes);
		eeprom->cut_after_bytes -= count;
	}

	return count;
}

static void program(struct eeprom *eeprom, unsigned int count)
{
	u8 *page = eeprom->contents + round_down(eeprom->pointer, PAGE_BYTES);
	struct rnd_state *random = &eeprom->pack->link.random;
	unsigned int stored = bytes_before_cut(eeprom, count);

	for (unsigned int i = 0; i < count; i++) {
		unsigned int offset = (eeprom->pointer + i) % PAGE_BYTES;

		if (i < stored)
			page[offset] = eeprom->latch[offset];
		else if (eeprom->torn == TORN_ERASED)
			page[offset] = 0xff;
		else if (eeprom->torn == TORN_GARBAGE)
			page[offset] = prandom_u32_state(random);
	}
	eeprom->writes++;
	eeprom->bytes_written += stored;
	if (stored == count)
		return;

	if (eeprom->torn == TORN_PAGE)
		prandom_bytes_state(random, page, PAGE_BYTES);
	eeprom->powered = false;
	eeprom->cut_after_bytes = NO_CUT;
	eeprom->cut_after_pages = NO_CUT;
}

static void eeprom_stop(struct bms_sim_i2c_target *target, ktime_t t)
{
	struct eeprom *eeprom = to_eeprom(target);
	unsigned int offset = eeprom->pointer % PAGE_BYTES;
	int count = eeprom->received - ADDRESS_BYTES;

	eeprom->received = 0;
	if (count <= 0 || !eeprom->powered)
		return;

	if (offset + count > PAGE_BYTES)
		bms_sim_violation(eeprom->pack, "EEPROM write of %d bytes at %#x wraps in its page",
				  count, eeprom->pointer);
	program(eeprom, min(count, PAGE_BYTES));
	eeprom->pointer += (offset + count) % PAGE_BYTES - offset;
	eeprom->busy_until = t + BMS_SIM_US(eeprom->cycle_us);
}

static ssize_t contents_read(struct file *file, char __user *to, size_t len, loff_t *pos)
{
	struct eeprom *eeprom = file->private_data;

	guard(mutex)(&eeprom->pack->lock);

	return simple_read_from_buffer(to, len, pos, eeprom->contents, EEPROM_BYTES);
}

static ssize_t contents_write(struct file *file, const char __user *from, size_t len, loff_t *pos)
{
	struct eeprom *eeprom = file->private_data;

	if (*pos + len > EEPROM_BYTES)
		return -EFBIG;

	guard(mutex)(&eeprom->pack->lock);

	return simple_write_to_buffer(eeprom->contents, EEPROM_BYTES, pos, from, len);
}

static const struct file_operations contents_fops = {
	.owner = THIS_MODULE,
	.open = simple_open,
	.read = contents_read,
	.write = contents_write,
	.llseek = default_llseek,
};

static noinline_for_stack void add_files(struct eeprom *eeprom)
{
	static const char *const torn_words[] = { "old", "erased", "garbage", "page", NULL };
	struct bms_sim_pack *pack = eeprom->pack;

	debugfs_create_file("eeprom", 0644, pack->dir, eeprom, &contents_fops);
	bms_sim_pack_knob(pack, BMS_SIM_COUNTER(&eeprom->writes), "eeprom_writes");
	bms_sim_pack_knob(pack, BMS_SIM_COUNTER(&eeprom->bytes_written), "eeprom_bytes_written");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&eeprom->cycle_us, 0, USEC_PER_SEC),
			  "eeprom_cycle_us");
	bms_sim_pack_knob(pack, BMS_SIM_FLAG(&eeprom->powered), "eeprom_powered");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&eeprom->cut_after_bytes, NO_CUT, INT_MAX),
			  "eeprom_cut_after_bytes");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&eeprom->cut_after_pages, NO_CUT, INT_MAX),
			  "eeprom_cut_after_pages");
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &eeprom->torn, .words = torn_words),
			  "eeprom_torn");
}

static int describe(struct eeprom *eeprom, const struct device_node *node)
{
	const void *contents;
	int len = 0;

	contents = of_get_property(node, "bms-sim,contents", &len);
	if (len > EEPROM_BYTES)
		return dev_err_probe(eeprom->pack->dev, -EINVAL,
				     "%pOF: bms-sim,contents must be at most %u bytes\n",
				     node, EEPROM_BYTES);

	memset(eeprom->contents, 0xff, EEPROM_BYTES);
	if (contents)
		memcpy(eeprom->contents, contents, len);
	eeprom->target.address = 0x57;

	return bms_sim_read_u32(eeprom->pack, node, "bms-sim,i2c-address", 0x50, 0x57,
				&eeprom->target.address);
}

/* Returns NULL if the pack has no "eeprom" node. */
struct bms_sim_i2c_target *bms_sim_eeprom_probe(struct bms_sim_pack *pack)
{
	struct device_node *node = of_get_child_by_name(pack->dev->of_node, "eeprom");
	struct eeprom *eeprom;
	int ret = -ENOMEM;

	if (!node)
		return NULL;

	eeprom = devm_kzalloc(pack->dev, sizeof(*eeprom), GFP_KERNEL);
	if (eeprom) {
		eeprom->pack = pack;
		ret = describe(eeprom, node);
	}
	of_node_put(node);
	if (ret)
		return ERR_PTR(ret);

	eeprom->target.max_hz = I2C_MAX_FAST_MODE_PLUS_FREQ;
	eeprom->target.start = eeprom_start;
	eeprom->target.write = eeprom_write;
	eeprom->target.read = eeprom_read;
	eeprom->target.stop = eeprom_stop;
	eeprom->cycle_us = 5000;
	eeprom->powered = true;
	eeprom->cut_after_bytes = NO_CUT;
	eeprom->cut_after_pages = NO_CUT;
	eeprom->torn = TORN_PAGE;
	add_files(eeprom);

	return &eeprom->target;
}
