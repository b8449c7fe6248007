/* SPDX-License-Identifier: GPL-2.0-only */
/* What a supervisor sees of a chain, or of one string: every sample that tells of its safety */
#ifndef BMS_CLIENT_H
#define BMS_CLIENT_H

#include "../rules/limits.h"
#include "../rules/supervision.h"
#include "monitor.h"

struct bms_client;

/**
 * struct bms_client_ops - they run in the chain's thread, and must not wait for any chain
 * @attach: The monitor is there, and &bms_client.pack says what it has. Returns 0 or an errno.
 * @sample: A watched input has a new sample, or new faults.
 *	Returns whether it should be measured again soon.
 * @alarms: These faults of the whole monitor stand now. It stops only after this call.
 *	After %BMS_FAULT_UNBOUND the next call is @attach, and &bms_client.pack is not to be used.
 * @forbids_discharge: Asked before a discharge, and after each pass while one runs.
 */
struct bms_client_ops {
	int (*attach)(struct bms_client *client);
	bool (*sample)(struct bms_client *client, const struct bms_input *input,
		       struct bms_sample sample);
	void (*alarms)(struct bms_client *client, u32 faults);
	bool (*forbids_discharge)(struct bms_client *client);
};

/**
 * struct bms_client - its owner fills in the fields up to @with_current, and the core the rest
 * @dev: for messages
 * @node: of the chain or the string
 * @ops: how it is told
 * @times: what it has promised
 * @with_current: the monitor's own current is watched too
 * @pack: the description of the whole chain
 * @inputs: the first of those that belong to @node
 * @end: the one after the last
 * @chips: their mask
 * @highest_ua: from which on the monitor's own current is out of range; 0 if not known
 * @registered: in the list of all clients
 * @attached: in the list of @mon
 * @mon: the chain, or NULL while its driver is not bound
 * @watched: the inputs that it is told of
 * @watch: those of them that are due in this round
 * @recheck: those that it wants again soon
 * @rechecked: the same by input, since a slot has several
 * @rechecks: how many of those each slot has
 * @round_began: with &bms_times.period_ms
 */
struct bms_client {
	struct device *dev;
	struct fwnode_handle *node;
	const struct bms_client_ops *ops;
	struct bms_times times;
	bool with_current;

	const struct bms_pack *pack;
	const struct bms_input *inputs;
	const struct bms_input *end;
	u32 chips;
	s64 highest_ua;

	struct list_head registered;
	struct list_head attached;
	struct bms_monitor *mon;
	struct bms_set watched;
	struct bms_demand watch;
	struct bms_demand recheck;
	DECLARE_BITMAP(rechecked, BMS_MAX_INPUTS);
	u16 rechecks[BMS_GROUPS][BMS_SLOTS];
	ktime_t round_began;
};

/* Of one chain */
struct bms_clients {
	struct list_head list;
	struct list_head offered;	/* in the list of all chains that take clients */
	struct bms_monitor *mon;
	u32 alarms;
	const char *obstacle;		/* to supervision, or NULL */
	s64 highest_ua;
};

#define bms_for_each_client(client, mon) \
	list_for_each_entry(client, &(mon)->clients->list, attached)

static inline bool bms_client_watches(const struct bms_client *client,
				      const struct bms_input *input)
{
	return input >= client->inputs && input < client->end &&
	       (input->bank == BMS_CELLS ||
		(input->wire && input->wire->kind != BMS_WIRE_VOLTAGE) ||
		(input->type == IIO_CURRENT && client->with_current));
}

/* For samples.c, at each change. It is inline because client.c calls the rest of chain/. */
static inline void bms_tell_client(struct bms_client *client, const struct bms_input *input,
				   struct bms_sample sample)
{
	u16 *count = &client->rechecks[input->group][input->slot];
	bool again;

	if (!bms_client_watches(client, input))
		return;

	again = client->ops->sample(client, input, sample);
	*count += again - test_bit(input->id, client->rechecked);
	__assign_bit(input->id, client->rechecked, again);

	client->recheck.inputs.mask[input->group] &= ~BIT(input->slot);
	if (*count)
		bms_set_add(&client->recheck.inputs, input);
}

/* For any task */
int devm_bms_client_register(struct bms_client *client);
void bms_clients_offer(struct bms_monitor *mon);
void bms_clients_end(struct bms_monitor *mon);

void bms_clients_init(struct bms_monitor *mon);
void bms_clients_suspend(struct bms_monitor *mon, bool suspend);
ktime_t bms_clients_work(struct bms_monitor *mon);

#endif
