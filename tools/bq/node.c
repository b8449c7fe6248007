// SPDX-License-Identifier: GPL-2.0-only
/* Network management, the heartbeat and the SDO time-out */

#include "node.h"

#define NMT_START		0x01
#define NMT_STOP		0x02
#define NMT_PRE_OPERATIONAL	0x80
#define NMT_RESET_NODE		0x81
#define NMT_RESET_COMMUNICATION	0x82

#define STATE_BOOT_UP		0x00
#define STATE_STOPPED		0x04
#define STATE_OPERATIONAL	0x05
#define STATE_PRE_OPERATIONAL	0x7f

#define SDO_TIMEOUT_MS		1000

static void send_frame(const struct node *node, canid_t base, const u8 *data, u8 size)
{
	struct can_frame frame = { .can_id = base + node->config.id };

	frame.can_dlc = size;
	memcpy(frame.data, data, size);
	node->config.send(node->config.receiver.context, &frame);
}

/* Neither kind of reset touches the chip: applying settings may cut the pack's power. */
static void boot_up(struct node *node, int64_t now_ms)
{
	sdo_server_drop(&node->sdo, "the node was reset");
	node->sdo.dictionary = (struct dictionary){
		.receiver.config = node->config.receiver,
		.heartbeat_ms = node->config.heartbeat_ms,
	};

	send_frame(node, COB_HEARTBEAT, &(u8){ STATE_BOOT_UP }, 1);
	node->last_heartbeat_ms = now_ms;
	node->nmt_state = STATE_PRE_OPERATIONAL;
}

void node_start(struct node *node, const struct node_config *config, int64_t now_ms)
{
	*node = (struct node){ .config = *config };
	boot_up(node, now_ms);
}

static void obey_nmt(struct node *node, u8 command, int64_t now_ms)
{
	switch (command) {
	case NMT_START:
		node->nmt_state = STATE_OPERATIONAL;
		break;
	case NMT_STOP:
		sdo_server_drop(&node->sdo, "the node was stopped");
		node->nmt_state = STATE_STOPPED;
		break;
	case NMT_PRE_OPERATIONAL:
		node->nmt_state = STATE_PRE_OPERATIONAL;
		break;
	case NMT_RESET_NODE:
	case NMT_RESET_COMMUNICATION:
		boot_up(node, now_ms);
		break;
	}
}

void node_receive(struct node *node, const struct can_frame *frame, int64_t now_ms)
{
	u8 reply[CAN_MAX_DLEN];

	if (frame->can_id == COB_NMT && frame->can_dlc == 2 &&
	    (!frame->data[1] || frame->data[1] == node->config.id))
		obey_nmt(node, frame->data[0], now_ms);

	if (frame->can_id == COB_SDO_REQUEST + node->config.id && frame->can_dlc == CAN_MAX_DLEN &&
	    node->nmt_state != STATE_STOPPED) {
		node->last_request_ms = now_ms;
		if (sdo_server_request(&node->sdo, frame->data, reply))
			send_frame(node, COB_SDO_REPLY, reply, sizeof(reply));
	}
}

int64_t node_tick(struct node *node, int64_t now_ms)
{
	int64_t timeout_ms = node->last_request_ms + SDO_TIMEOUT_MS;
	u16 period_ms = node->sdo.dictionary.heartbeat_ms;
	u8 reply[CAN_MAX_DLEN];

	if (node->sdo.state != SDO_IDLE && now_ms >= timeout_ms) {
		sdo_server_abort(&node->sdo, ABORT_TIMEOUT, reply);
		send_frame(node, COB_SDO_REPLY, reply, sizeof(reply));
	}

	if (period_ms && now_ms >= node->last_heartbeat_ms + period_ms) {
		send_frame(node, COB_HEARTBEAT, &node->nmt_state, 1);
		node->last_heartbeat_ms = now_ms;
	}

	return MIN(node->sdo.state != SDO_IDLE ? timeout_ms : INT64_MAX,
		   period_ms ? node->last_heartbeat_ms + period_ms : INT64_MAX);
}
