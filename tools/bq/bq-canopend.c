// SPDX-License-Identifier: GPL-2.0-only

#include <stdlib.h>

#include "can-socket.h"
#include "eeprom.h"
#include "message.h"
#include "node.h"
#include "options.h"

static const char help[] =
	"Usage: bq-canopend --interface NAME [OPTION]...\n"
	"Be a CANopen node that takes BQ769x2 settings in object 0x2100, checks them and\n"
	"stores them in the EEPROM. It never applies them; \"bq-settings apply\" does.\n"
	"\n"
	"  -i, --interface NAME    the CAN interface\n"
	"  -n, --node ID           the node's number, 1 to 127 (default: 5)\n"
	"      --heartbeat MS      the heartbeat's period, 0 for none (default: 2000)\n"
	"  -d, --device NAME       the chip, if there are several: 0-0008, iio:device0\n"
	"  -e, --eeprom FILE       the EEPROM (default: the one that the driver uses)\n"
	"  -p, --part NAME         bq76942, bq769142, bq76952 or bq76972\n"
	"                          (default: the chip's, or else bq76952)\n"
	"      --allow-seal        accept sets that seal the chip or change its keys\n"
	"      --allow-bus-change  accept sets that change the chip's bus or address\n"
	"  -h, --help              show this text\n";

struct daemon {
	struct options options;
	struct eeprom eeprom;
	int can_fd;
	int send_error;
};

/* Opened for each use: the lock must not be kept, and the EEPROM's driver may have been rebound. */
static int open_eeprom(void *context, bool writing, const struct bq769x2_storage **storage)
{
	struct daemon *daemon = context;

	*storage = &daemon->eeprom.storage;
	return eeprom_open(&daemon->eeprom, daemon->options.eeprom,
			   writing ? EEPROM_WRITE_NO_WAIT : EEPROM_READ);
}

static void close_eeprom(void *context)
{
	struct daemon *daemon = context;

	eeprom_close(&daemon->eeprom);
}

/* A bus that is down, or has nobody to acknowledge frames, may well come back. */
static void send_frame(void *context, const struct can_frame *frame)
{
	struct daemon *daemon = context;
	int error = can_send(daemon->can_fd, frame);

	if (error != daemon->send_error)
		inform("%s: %s", daemon->options.interface,
		       error ? strerror(-error) : "sending works again");
	daemon->send_error = error;
}

/* No signal handler is needed: being killed at any point leaves the EEPROM whole. */
static void serve(struct daemon *daemon)
{
	const struct options *options = &daemon->options;
	const struct node_config config = {
		.id = options->node,
		.heartbeat_ms = options->heartbeat_ms,
		.send = send_frame,
		.receiver = {
			.open = open_eeprom,
			.close = close_eeprom,
			.context = daemon,
			.inputs = options_inputs(options),
			.allow = options->allow,
		},
	};
	struct can_frame frame;
	struct node node;
	int ret;

	inform("node %u on %s, storing in %s", options->node, options->interface, options->eeprom);
	node_start(&node, &config, can_clock_ms());
	do {
		ret = can_receive(daemon->can_fd, &frame, node_tick(&node, can_clock_ms()));
		if (!ret)
			node_receive(&node, &frame, can_clock_ms());
	} while (!ret || ret == -ETIMEDOUT || ret == -ENETDOWN);

	fail("%s: %s", options->interface, strerror(-ret));
}

int main(int argc, char **argv)
{
	struct daemon daemon = {};
	struct options *options = &daemon.options;
	canid_t ids[2] = { COB_NMT };

	setvbuf(stderr, NULL, _IOLBF, 0);
	if (options_parse(options, argc, argv, help))
		return EXIT_USAGE;
	if (options->operand_count || !options->interface) {
		fail("usage: bq-canopend --interface NAME [OPTION]...");
		return EXIT_USAGE;
	}

	/* Find a wrong path or missing rights now, not when somebody sends a set. */
	if (options_find_eeprom(options) ||
	    eeprom_open(&daemon.eeprom, options->eeprom, EEPROM_WRITE))
		return EXIT_FAILURE;
	eeprom_close(&daemon.eeprom);

	ids[1] = COB_SDO_REQUEST + options->node;
	daemon.can_fd = can_open(options->interface, ids, ARRAY_SIZE(ids));
	if (daemon.can_fd >= 0)
		serve(&daemon);
	return EXIT_FAILURE;
}
