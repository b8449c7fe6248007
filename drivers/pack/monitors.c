// SPDX-License-Identifier: GPL-2.0-only
/* The supervisor as a client of its monitors. The operations run in each chain's thread. */

#include "../core/chain/client.h"
#include "monitors.h"

/* No cell works under this, so a lower limit is a mistake, such as one in millivolts. */
#define BMS_LOWEST_CELL_MIN_UV	500000

/* A chain or a string */
struct bms_member {
	struct bms_client client;
	struct bms_source source;
	struct bms_supervisor *sup;
	struct bms_span span;
	char prefix[BMS_NAME_SIZE];	/* of its labels */
};

static struct bms_member *to_bms_member(struct bms_client *client)
{
	return container_of(client, struct bms_member, client);
}

static int bms_member_label(const struct bms_source *source, int index, char *label, size_t size)
{
	const struct bms_member *member = container_of(source, struct bms_member, source);
	const struct bms_client *client = &member->client;
	int len = scnprintf(label, size, "%s%s", member->prefix, index < 0 ? "monitor" : "");

	/* An unbound monitor has tripped already, so no input of it is ever named. */
	if (index >= 0)
		len += bms_input_label(client->pack, &client->inputs[index], label + len,
				       size - len);

	return len;
}

static enum bms_role bms_role(const struct bms_client *client, const struct bms_input *input)
{
	if (!bms_client_watches(client, input))
		return BMS_ROLE_NONE;

	return input->bank == BMS_CELLS ? BMS_ROLE_CELL :
	       input->type == IIO_TEMP ? BMS_ROLE_THERMISTOR :
	       input->type == IIO_CURRENT ? BMS_ROLE_CURRENT : BMS_ROLE_FEEDBACK;
}

static int bms_check_current_range(const struct bms_client *client,
				   const struct bms_watched *watched)
{
	if (!client->highest_ua || max(watched->max, -watched->min) < client->highest_ua)
		return 0;

	return dev_err_probe(client->dev, -EINVAL,
			     "%s-current-max-microamp must be under %lld: %s reports no more with its shunt and its unit of current\n",
			     watched->max < client->highest_ua ? "discharge" : "charge",
			     client->highest_ua, dev_name(client->pack->chain->dev));
}

static int bms_set_limits(const struct bms_member *member, const struct bms_input *input,
			  struct bms_watched *watched)
{
	const struct bms_pack *pack = member->client.pack;
	enum bms_direction lacking = input->limits.min == S32_MIN ? BMS_FALLING : BMS_RISING;
	char label[BMS_LABEL_SIZE];

	if (watched->role == BMS_ROLE_CURRENT) {
		bms_set_current_limits(&member->sup->description, watched);
		return bms_check_current_range(&member->client, watched);
	}
	watched->loop_ms = pack->chain->age_ns / NSEC_PER_MSEC;
	if (watched->role == BMS_ROLE_THERMISTOR)
		watched->hold_ms = pack->chain->info->thermistor_hold_ms;
	if (watched->role != BMS_ROLE_CELL && watched->role != BMS_ROLE_THERMISTOR)
		return 0;

	watched->min = input->limits.min;
	watched->max = input->limits.max;
	bms_input_label(pack, input, label, sizeof(label));
	if (watched->min == S32_MIN || watched->max == S32_MAX)
		return dev_err_probe(member->client.dev, -EINVAL,
				     "%pfw: %s is missing, and a supervised monitor needs it for %s\n",
				     dev_fwnode(pack->chain->dev),
				     bms_limit_name(bms_quantity(input), lacking), label);
	if (watched->role == BMS_ROLE_CELL && watched->min < BMS_LOWEST_CELL_MIN_UV)
		return dev_err_probe(member->client.dev, -EINVAL,
				     "%pfw: cell-min-microvolt is %d; a supervised monitor needs at least %d for %s\n",
				     dev_fwnode(pack->chain->dev), watched->min,
				     BMS_LOWEST_CELL_MIN_UV, label);

	return 0;
}

/* A monitor that comes back may have other inputs: a BQ769x2's settings say which. */
static int bms_member_attach(struct bms_client *client)
{
	struct bms_member *member = to_bms_member(client);
	struct bms_watched *inputs, *before = member->source.inputs;
	unsigned int count = client->end - client->inputs, i;
	struct bms_span span = { };
	int ret;

	inputs = kcalloc(count, sizeof(*inputs), GFP_KERNEL);
	if (!inputs)
		return -ENOMEM;

	for (i = 0; i < count; i++) {
		inputs[i].role = bms_role(client, &client->inputs[i]);
		ret = bms_set_limits(member, &client->inputs[i], &inputs[i]);
		if (ret) {
			kfree(inputs);
			return ret;
		}

		if (inputs[i].role == BMS_ROLE_CELL) {
			span.min_uv += inputs[i].min;
			span.max_uv += inputs[i].max;
		}
	}

	member->span = span;
	if (member->sup->description.num_monitors > 1)
		snprintf(member->prefix, sizeof(member->prefix), "%s ",
			 dev_name(client->pack->chain->dev));
	bms_replace_inputs(member->sup, &member->source, inputs, count);
	kfree(before);

	return 0;
}

static bool bms_member_sample(struct bms_client *client, const struct bms_input *input,
			      struct bms_sample sample)
{
	struct bms_member *member = to_bms_member(client);
	s64 value = bms_code_to_micro(input->scale, sample.code);

	/* The core has forgotten this sample, and the last one that we had still counts. */
	if (!sample.time)
		return false;

	return bms_note_sample(member->sup, &member->source.inputs[input - client->inputs],
			       input->type == IIO_TEMP ? div_s64(value, 1000) : value,
			       sample.faults, sample.time);
}

static void bms_member_alarms(struct bms_client *client, u32 faults)
{
	struct bms_member *member = to_bms_member(client);

	bms_note_alarms(member->sup, &member->source, faults);
}

static bool bms_member_forbids_discharge(struct bms_client *client)
{
	return bms_causes_forbid_discharge(READ_ONCE(to_bms_member(client)->sup->trip.causes));
}

static const struct bms_client_ops bms_member_ops = {
	.attach = bms_member_attach,
	.sample = bms_member_sample,
	.alarms = bms_member_alarms,
	.forbids_discharge = bms_member_forbids_discharge,
};

static void bms_free_inputs(void *data)
{
	struct bms_member *member = data;
	struct bms_watched *inputs = member->source.inputs;

	bms_replace_inputs(member->sup, &member->source, NULL, 0);
	kfree(inputs);
}

int devm_bms_watch_monitors(struct bms_supervisor *sup, struct bms_span *span)
{
	const struct bms_description *description = &sup->description;
	struct bms_member *member;
	unsigned int i;
	int ret;

	for (i = 0; i < description->num_monitors; i++) {
		member = devm_kzalloc(sup->dev, sizeof(*member), GFP_KERNEL);
		if (!member)
			return -ENOMEM;

		member->sup = sup;
		member->source.label = bms_member_label;
		member->client.dev = sup->dev;
		member->client.node = description->monitors[i];
		member->client.ops = &bms_member_ops;
		member->client.times = description->times;
		member->client.with_current = !description->has_channel;
		bms_add_source(sup, &member->source);

		ret = devm_add_action_or_reset(sup->dev, bms_free_inputs, member) ?:
		      devm_bms_client_register(&member->client);
		if (ret)
			return ret;

		span->min_uv += member->span.min_uv;
		span->max_uv += member->span.max_uv;
	}

	return 0;
}
