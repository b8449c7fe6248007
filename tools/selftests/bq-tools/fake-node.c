// SPDX-License-Identifier: GPL-2.0-only

#include "fake-node.h"

static int open_fake(void *context, bool writing, const struct bq769x2_storage **storage)
{
	struct fake_node *fake = context;

	assert(!fake->is_open);
	fake->is_open = true;
	*storage = &fake->eeprom.storage;
	return 0;
}

static void close_fake(void *context)
{
	struct fake_node *fake = context;

	assert(fake->is_open);
	fake->is_open = false;
}

static void note_frame(void *context, const struct can_frame *frame)
{
	struct fake_node *fake = context;

	fake->sent = *frame;
}

void fake_node_init(struct fake_node *fake, const struct bq769x2_settings *stored)
{
	const struct node_config config = {
		.id = 5,
		.heartbeat_ms = 2000,
		.send = note_frame,
		.receiver = { open_fake, close_fake, fake, 0xffff, 0 },
	};

	fake->is_open = false;
	fake->now_ms = 12345;
	fake_eeprom_init(&fake->eeprom, NULL);
	if (stored)
		fake_eeprom_store(&fake->eeprom, stored);
	node_start(&fake->node, &config, fake->now_ms);
}

void fake_node_receive(struct fake_node *fake, canid_t id, const u8 *data, u8 size)
{
	struct can_frame frame = { .can_id = id };

	frame.can_dlc = size;
	memcpy(frame.data, data, size);
	fake->sent = (struct can_frame){};
	node_receive(&fake->node, &frame, fake->now_ms);
}

/* Returns the time until the node wants to be called again. */
int64_t fake_node_wait(struct fake_node *fake, int64_t ms)
{
	fake->now_ms += ms;
	fake->sent = (struct can_frame){};
	return node_tick(&fake->node, fake->now_ms) - fake->now_ms;
}
