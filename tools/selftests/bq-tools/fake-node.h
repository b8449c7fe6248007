/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef FAKE_NODE_H
#define FAKE_NODE_H

#include "fake-eeprom.h"
#include "node.h"

/**
 * struct fake_node - node 5 with an EEPROM in memory and no bus
 * @node: under test
 * @eeprom: its storage
 * @is_open: whether the node has it open
 * @sent: the node's last frame; all zero if the last call brought none
 * @now_ms: the clock
 */
struct fake_node {
	struct node node;
	struct fake_eeprom eeprom;
	bool is_open;
	struct can_frame sent;
	int64_t now_ms;
};

/* @stored may be NULL. */
void fake_node_init(struct fake_node *fake, const struct bq769x2_settings *stored);
void fake_node_receive(struct fake_node *fake, canid_t id, const u8 *data, u8 size);
int64_t fake_node_wait(struct fake_node *fake, int64_t ms);

#endif
