// SPDX-License-Identifier: GPL-2.0-only

#include <unistd.h>

#include "can-socket.h"
#include "message.h"
#include "sdo-client.h"

#define REPLY_TIMEOUT_MS	1000

/**
 * struct client - a conversation with one node
 * @fd: the CAN socket
 * @node: its number
 * @object: being transferred
 * @reply: the node's last frame
 * @progress_shown: a line of progress on the terminal has yet to be ended
 */
struct client {
	int fd;
	unsigned int node;
	u32 object;
	u8 reply[CAN_MAX_DLEN];
	bool progress_shown;
};

/* Other failures are negative errnos. The abort's code is in the reply. */
#define ABORTED_BY_NODE	(-ECONNABORTED)

static void end_progress(struct client *client)
{
	if (client->progress_shown)
		fputc('\n', stderr);
	client->progress_shown = false;
}

/* A counter on a terminal; elsewhere, a line for each quarter. */
static void show_progress(struct client *client, size_t done, size_t total)
{
	if (isatty(STDERR_FILENO)) {
		fprintf(stderr, "\rsent %zu of %zu records", done, total);
		client->progress_shown = true;
	} else if (4 * done / total != 4 * (done - 1) / total) {
		fprintf(stderr, "sent %zu of %zu records\n", done, total);
	}
}

static int send_request(const struct client *client, const u8 request[CAN_MAX_DLEN])
{
	struct can_frame frame = { .can_id = COB_SDO_REQUEST + client->node };

	frame.can_dlc = CAN_MAX_DLEN;
	memcpy(frame.data, request, CAN_MAX_DLEN);
	return can_send(client->fd, &frame);
}

static int give_up(const struct client *client, u32 code, int error)
{
	u8 request[CAN_MAX_DLEN];

	sdo_pack(request, SDO_ABORT, client->object, code);
	send_request(client, request);
	return error;
}

/* The reply's first byte must be @expected in the bits of @mask. */
static int exchange(struct client *client, const u8 request[CAN_MAX_DLEN], u8 expected, u8 mask)
{
	struct can_frame frame;
	int ret;

	ret = send_request(client, request) ?:
	      can_receive(client->fd, &frame, can_clock_ms() + REPLY_TIMEOUT_MS);
	if (ret)
		return give_up(client, ABORT_TIMEOUT, ret);

	memcpy(client->reply, frame.data, CAN_MAX_DLEN);
	if (frame.can_dlc == CAN_MAX_DLEN && frame.data[0] == SDO_ABORT)
		return ABORTED_BY_NODE;
	if (frame.can_dlc != CAN_MAX_DLEN || (frame.data[0] & mask) != expected)
		return give_up(client, ABORT_COMMAND, -EPROTO);
	return 0;
}

static int start(struct client *client, u8 command, u32 object, u32 value, u8 expected)
{
	u8 request[CAN_MAX_DLEN];
	int ret;

	client->object = object;
	sdo_pack(request, command, object, value);
	ret = exchange(client, request, expected, SDO_SERVICE);
	if (!ret && sdo_object(client->reply) != object)
		return give_up(client, ABORT_COMMAND, -EPROTO);
	return ret;
}

/* One segment is one record, which EVT's own server relies on. */
static int download(struct client *client, const struct bq769x2_settings *set, unsigned int *sent)
{
	size_t size = set->count * BQ769X2_RECORD_SIZE;
	u8 request[CAN_MAX_DLEN], toggle = 0;
	int ret;

	ret = start(client, SDO_DOWNLOAD | sdo_expedited_flags(sizeof(u16)), OBJECT_COUNT,
		    set->count, SDO_DOWNLOAD_REPLY) ?:
	      start(client, SDO_DOWNLOAD | SDO_SIZED, OBJECT_RECORDS, size, SDO_DOWNLOAD_REPLY);

	for (size_t done = 0; !ret && done < size; toggle ^= SDO_TOGGLE) {
		done += sdo_pack_segment(request, toggle, set->bytes + done, size - done);
		++*sent;
		ret = exchange(client, request, SDO_DOWNLOAD_SEGMENT_REPLY | toggle,
			       SDO_SERVICE | SDO_TOGGLE);
		if (!ret)
			show_progress(client, *sent, set->count);
	}
	end_progress(client);
	return ret;
}

/* Follows the start of an upload. Returns -EBADMSG if the node holds something else. */
static int compare_upload(struct client *client, const struct bq769x2_settings *set)
{
	size_t done = 0, size = set->count * BQ769X2_RECORD_SIZE;

	if (client->reply[0] & SDO_EXPEDITED)
		return -EBADMSG;

	for (u8 toggle = 0;; toggle ^= SDO_TOGGLE) {
		u8 request[CAN_MAX_DLEN] = { SDO_UPLOAD_SEGMENT | toggle };
		size_t length;
		int ret;

		ret = exchange(client, request, SDO_UPLOAD_SEGMENT_REPLY | toggle,
			       SDO_SERVICE | SDO_TOGGLE);
		if (ret)
			return ret;

		length = sdo_segment_size(client->reply[0]);
		if (length > size - done || memcmp(&client->reply[1], set->bytes + done, length))
			return give_up(client, ABORT_VALUE, -EBADMSG);

		done += length;
		if (client->reply[0] & SDO_LAST)
			return done == size ? 0 : -EBADMSG;
		if (!length)
			return give_up(client, ABORT_LENGTH, -EPROTO);
	}
}

static int explain(const struct client *client, const char *step, int error)
{
	u32 code = sdo_value(client->reply);

	switch (error) {
	case ABORTED_BY_NODE:
		return fail("%s: node %u aborted with 0x%08x: %s", step, client->node, code,
			    sdo_abort_text(code));
	case -ETIMEDOUT:
		return fail("%s: no reply from node %u", step, client->node);
	case -EPROTO:
		return fail("%s: unexpected reply from node %u; is another client talking to it?",
			    step, client->node);
	case -EBADMSG:
		return fail("%s: node %u holds other records than were sent", step, client->node);
	default:
		return fail("%s: %s", step, strerror(-error));
	}
}

static int send_and_verify(struct client *client, const struct bq769x2_settings *set)
{
	unsigned int sent = 0;
	char step[80];
	int ret;

	ret = download(client, set, &sent);
	if (ret) {
		bool in_doubt = sent == set->count && ret != ABORTED_BY_NODE;

		snprintf(step, sizeof(step), "record %u%s", sent,
			 in_doubt ? " (the last: the node may have stored the set)" : "");
		return explain(client, sent ? step : "starting the transfer", ret);
	}

	/* EVT's own firmware cannot read back. */
	ret = start(client, SDO_UPLOAD, OBJECT_RECORDS, 0, SDO_UPLOAD_REPLY);
	if (ret == ABORTED_BY_NODE && sdo_value(client->reply) != ABORT_HARDWARE &&
	    sdo_value(client->reply) != ABORT_NO_DATA) {
		warn_at(NULL, "not verified: node %u refuses to read the set back (0x%08x)",
			client->node, sdo_value(client->reply));
		return 0;
	}

	ret = ret ?: compare_upload(client, set);
	return ret ? explain(client, "reading the set back", ret) : 0;
}

int sdo_send_settings(const char *interface, unsigned int node, const struct bq769x2_settings *set)
{
	canid_t replies = COB_SDO_REPLY + node;
	struct client client = { .fd = can_open(interface, &replies, 1), .node = node };
	int ret;

	if (client.fd < 0)
		return -1;

	ret = send_and_verify(&client, set);
	close(client.fd);
	return ret;
}
