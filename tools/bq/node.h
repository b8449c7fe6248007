/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_NODE_H
#define BQ_NODE_H

#include "sdo-server.h"

/**
 * struct node_config - fixed for a node's life
 * @id: 1 to 127
 * @heartbeat_ms: after each reset; 0 for none
 * @send: puts a frame on the bus; it gets the context of @receiver
 * @receiver: where settings go
 */
struct node_config {
	unsigned int id;
	u16 heartbeat_ms;
	void (*send)(void *context, const struct can_frame *frame);
	struct receiver_config receiver;
};

/* A CANopen node with no socket and no clock of its own. */
struct node {
	struct node_config config;
	struct sdo_server sdo;
	u8 nmt_state;
	int64_t last_heartbeat_ms;
	int64_t last_request_ms;
};

void node_start(struct node *node, const struct node_config *config, int64_t now_ms);
void node_receive(struct node *node, const struct can_frame *frame, int64_t now_ms);
/* Does what is due, and returns when to call it next unless a frame comes first. */
int64_t node_tick(struct node *node, int64_t now_ms);

#endif
