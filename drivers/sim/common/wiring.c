// SPDX-License-Identifier: GPL-2.0-only
/* From thermistors, voltages and balancing feedback to the voltage on a pin. */

#include <linux/bitops.h>
#include <linux/math64.h>
#include <linux/of.h>

#include "knob.h"
#include "thermistor.h"
#include "wiring.h"

#define MAX_UV		6000000
#define MAX_NUMBER	255

static int source_uv(const struct bms_sim_chip *chip, const struct bms_sim_source *source,
		     ktime_t moment)
{
	const struct bms_sim_pack *pack = chip->pack;
	unsigned int index = source - pack->wiring->sources;
	int value = chip->board->sources[index].value;
	int fault = chip->board->sources[index].fault;
	u32 watched;

	switch (source->kind) {
	case BMS_SIM_THERMISTOR:
		if (fault)
			return fault == BMS_SIM_SENSOR_OPEN ? chip->divider_uv : 0;
		value += bms_sim_motion(pack, pack->motion_mdegc, moment);
		return bms_sim_thermistor_uv(source->ntc, value, chip->divider_uv);
	case BMS_SIM_FEEDBACK:
		watched = source->number ? BIT(source->number - 1) : U32_MAX;
		return chip->switches & watched ? source->closed_uv : source->open_uv;
	default:
		return value;
	}
}

/* Sources that are connected together meet half way. A pin with none keeps its charge. */
static int muxed_uv(const struct bms_sim_chip *chip, unsigned int pin, ktime_t moment)
{
	const struct bms_sim_wiring *wiring = chip->pack->wiring;
	int sum = 0, count = 0;

	for (unsigned int m = 0; m < wiring->num_muxes; m++) {
		const struct bms_sim_mux *mux = &wiring->muxes[m];
		unsigned long closed = mux->pin == pin ? chip->board->muxes[m].closed : 0;
		unsigned int channel;

		for_each_set_bit(channel, &closed, mux->channels) {
			if (mux->sources[channel]) {
				sum += source_uv(chip, mux->sources[channel], moment);
				count++;
			}
		}
	}

	return count ? sum / count : chip->board->pins[pin].uv;
}

/* The voltage on a pin at @t, with moving inputs taken as they were at @moment. */
int bms_sim_pin_uv(const struct bms_sim_chip *chip, unsigned int pin, ktime_t moment, ktime_t t)
{
	const struct bms_sim_wiring *wiring = chip->pack->wiring;
	s64 age = max(t - chip->board->pins[pin].switched_at, 0LL);
	s64 settling = chip->board->pins[pin].settling_ns;
	int from = chip->board->pins[pin].uv;
	int to;

	if (wiring->direct[pin])
		return source_uv(chip, wiring->direct[pin], moment);
	if (!(wiring->muxed_pins & BIT(pin)))
		return from;

	to = muxed_uv(chip, pin, moment);

	return age >= settling ? to : from + div64_s64((to - from) * age, settling);
}

/* Only a thermistor's divider has a resistance; other sources are ideal. */
static u32 source_ohms(const struct bms_sim_chip *chip, const struct bms_sim_source *source,
		       ktime_t moment)
{
	const struct bms_sim_pack *pack = chip->pack;
	unsigned int index = source - pack->wiring->sources;
	int fault = chip->board->sources[index].fault;
	int mdegc = chip->board->sources[index].value;

	if (source->kind != BMS_SIM_THERMISTOR || fault == BMS_SIM_SENSOR_SHORT)
		return 0;
	if (fault == BMS_SIM_SENSOR_OPEN)
		return bms_sim_thermistor_pullup_ohms(source->ntc);

	mdegc += bms_sim_motion(pack, pack->motion_mdegc, moment);

	return bms_sim_thermistor_divider_ohms(source->ntc, mdegc);
}

static u32 parallel_ohms(u32 a, u32 b)
{
	if (a == BMS_SIM_FLOATING)
		return b;

	return a ? div_u64(mul_u32_u32(a, b), a + b) : 0;
}

/* The resistance that a current into the pin meets, or BMS_SIM_FLOATING behind open muxes. */
u32 bms_sim_pin_ohms(const struct bms_sim_chip *chip, unsigned int pin, ktime_t moment)
{
	const struct bms_sim_wiring *wiring = chip->pack->wiring;
	u32 ohms = BMS_SIM_FLOATING;

	if (wiring->direct[pin])
		return source_ohms(chip, wiring->direct[pin], moment);
	if (!(wiring->muxed_pins & BIT(pin)))
		return 0;

	for (unsigned int m = 0; m < wiring->num_muxes; m++) {
		const struct bms_sim_mux *mux = &wiring->muxes[m];
		unsigned long closed = mux->pin == pin ? chip->board->muxes[m].closed : 0;
		unsigned int channel;

		for_each_set_bit(channel, &closed, mux->channels) {
			const struct bms_sim_source *source = mux->sources[channel];

			if (source)
				ohms = parallel_ohms(ohms, source_ohms(chip, source, moment));
		}
	}

	return ohms;
}

/* For chips that work out temperatures themselves. A pin with no thermistor on it is open. */
enum bms_sim_sensor bms_sim_pin_mdegc(const struct bms_sim_chip *chip, unsigned int pin,
				      ktime_t moment, int *mdegc)
{
	const struct bms_sim_pack *pack = chip->pack;
	const struct bms_sim_source *source = pack->wiring->direct[pin];
	unsigned int index;

	if (!source || source->kind != BMS_SIM_THERMISTOR)
		return BMS_SIM_SENSOR_OPEN;

	index = source - pack->wiring->sources;
	*mdegc = chip->board->sources[index].value +
		 bms_sim_motion(pack, pack->motion_mdegc, moment);

	return chip->board->sources[index].fault;
}

static struct bms_sim_mux *find_mux(struct bms_sim_wiring *wiring, u32 phandle)
{
	for (unsigned int m = 0; m < wiring->num_muxes; m++) {
		if (wiring->muxes[m].phandle == phandle)
			return &wiring->muxes[m];
	}

	return NULL;
}

/* Sources are numbered on from the last of their kind unless the node says otherwise. */
static int number_source(struct bms_sim_pack *pack, const struct device_node *node,
			 unsigned int entry, struct bms_sim_source *source)
{
	static const char name[] = "bms-sim,numbers";
	bool feedback = source->kind == BMS_SIM_FEEDBACK;
	u32 highest = feedback ? pack->part->cells : MAX_NUMBER;
	const struct bms_sim_source *other;
	bool bad = false;

	source->number = 1;
	for (other = pack->wiring->sources; other < source; other++) {
		if (other->kind == source->kind)
			source->number = other->number + 1;
	}
	if (of_find_property(node, name, NULL))
		bad = of_property_read_u32_index(node, name, entry, &source->number);
	for (other = pack->wiring->sources; other < source; other++)
		bad |= other->kind == source->kind && other->number == source->number;

	if (bad || source->number < !feedback || source->number > highest)
		return dev_err_probe(pack->dev, -EINVAL,
				     "%pOF: %s must give each input its own number, %d to %u\n",
				     node, name, !feedback, highest);

	return 0;
}

static int connect_sources(struct bms_sim_pack *pack, const struct device_node *node,
			   const struct bms_sim_source *template)
{
	struct bms_sim_wiring *wiring = pack->wiring;
	const struct bms_sim_source **slots = wiring->direct;
	u32 first = 1, size = pack->part->pins, taken = wiring->muxed_pins;
	const char *name = "bms-sim,pins";
	u32 phandle, place;
	int count, ret;

	if (!of_property_read_u32(node, "bms-sim,mux", &phandle)) {
		struct bms_sim_mux *mux = find_mux(wiring, phandle);

		if (!mux)
			return dev_err_probe(pack->dev, -EINVAL,
					     "%pOF: bms-sim,mux is no mux of this pack\n", node);
		name = "bms-sim,channels";
		slots = mux->sources;
		size = mux->channels;
		first = 0;
		taken = 0;
	}

	count = of_property_count_u32_elems(node, name);
	if (count < 1 || wiring->num_sources + count > BMS_SIM_MAX_SOURCES)
		return dev_err_probe(pack->dev, -EINVAL, "%pOF: %s must have 1 to %u entries\n",
				     node, name, BMS_SIM_MAX_SOURCES - wiring->num_sources);

	for (int entry = 0; entry < count; entry++) {
		struct bms_sim_source *source = &wiring->sources[wiring->num_sources++];

		of_property_read_u32_index(node, name, entry, &place);
		place -= first;
		if (place >= size || slots[place] || taken & BIT(place))
			return dev_err_probe(pack->dev, -EINVAL,
					     "%pOF: %s must be %u to %u and not in use\n",
					     node, name, first, first + size - 1);

		*source = *template;
		slots[place] = source;
		ret = number_source(pack, node, entry, source);
		if (ret)
			return ret;
	}

	return 0;
}

static int probe_sources(struct bms_sim_pack *pack, const struct device_node *node)
{
	struct bms_sim_source source = { .closed_uv = 3000000 };
	int ret = 0;

	if (of_node_name_prefix(node, "thermistors")) {
		source.kind = BMS_SIM_THERMISTOR;
		source.ntc = bms_sim_thermistor_probe(pack, node);
		ret = PTR_ERR_OR_ZERO(source.ntc);
	} else if (of_node_name_prefix(node, "voltages")) {
		source.kind = BMS_SIM_VOLTAGE;
	} else if (of_node_name_prefix(node, "feedback")) {
		source.kind = BMS_SIM_FEEDBACK;
		ret = bms_sim_read_u32(pack, node, "bms-sim,open-microvolt", 0, MAX_UV,
				       &source.open_uv) ?:
		      bms_sim_read_u32(pack, node, "bms-sim,closed-microvolt", 0, MAX_UV,
				       &source.closed_uv);
	} else {
		return 0;
	}

	return ret ?: connect_sources(pack, node, &source);
}

static int probe_children(struct bms_sim_pack *pack,
			  int (*probe)(struct bms_sim_pack *pack, const struct device_node *node))
{
	struct device_node *node;
	int ret = 0;

	for_each_available_child_of_node(pack->dev->of_node, node) {
		ret = probe(pack, node);
		if (ret)
			break;
	}
	of_node_put(node);

	return ret;
}

static void init_thermistors(struct bms_sim_chip *chip)
{
	static const char *const fault_words[] = { "ok", "open", "short", NULL };
	const struct bms_sim_wiring *wiring = chip->pack->wiring;
	int count = 0, step, mdegc;

	for (unsigned int i = 0; i < wiring->num_sources; i++)
		count += wiring->sources[i].kind == BMS_SIM_THERMISTOR;
	if (!count)
		return;

	/* As far apart as fits between 18 and 70 degrees. */
	step = 50 * clamp_t(int, 1040 / (count * chip->pack->num_chips), 1, 10);
	mdegc = 18000 + step * count * chip->index;

	for (unsigned int i = 0; i < wiring->num_sources; i++) {
		int *value = &chip->board->sources[i].value;
		u32 number = wiring->sources[i].number;

		if (wiring->sources[i].kind != BMS_SIM_THERMISTOR)
			continue;

		mdegc += step;
		*value = mdegc;
		bms_sim_chip_knob(chip, BMS_SIM_NUMBER(value, -100000, 300000), "temp%u_mdegc",
				  number);
		bms_sim_chip_knob(chip, BMS_SIM_KNOB(.number = &chip->board->sources[i].fault,
						     .words = fault_words), "temp%u_fault", number);
	}
}

static void init_voltages(struct bms_sim_chip *chip)
{
	const struct bms_sim_wiring *wiring = chip->pack->wiring;

	for (unsigned int i = 0; i < wiring->num_sources; i++) {
		int *uv = &chip->board->sources[i].value;

		if (wiring->sources[i].kind != BMS_SIM_VOLTAGE)
			continue;

		*uv = 900000 + 1000 * (chip->index * BMS_SIM_MAX_SOURCES + i);
		bms_sim_chip_knob(chip, BMS_SIM_NUMBER(uv, -MAX_UV, MAX_UV), "voltage%u_uv",
				  wiring->sources[i].number);
	}

	for (unsigned int pin = 0; pin < chip->pack->part->pins; pin++) {
		int *uv = &chip->board->pins[pin].uv;

		if (wiring->direct[pin] || wiring->muxed_pins & BIT(pin))
			continue;

		*uv = 501000 + 1000 * (chip->index * BMS_SIM_MAX_PINS + pin);
		bms_sim_chip_knob(chip, BMS_SIM_NUMBER(uv, -MAX_UV, MAX_UV), "gpio%u_uv", pin + 1);
	}
}

int bms_sim_wiring_probe(struct bms_sim_pack *pack)
{
	int ret;

	pack->wiring = devm_kzalloc(pack->dev, sizeof(*pack->wiring), GFP_KERNEL);
	if (!pack->wiring)
		return -ENOMEM;

	ret = probe_children(pack, bms_sim_mux_probe) ?: probe_children(pack, probe_sources);
	if (ret)
		return ret;

	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		chip->board = devm_kzalloc(pack->dev, sizeof(*chip->board), GFP_KERNEL);
		if (!chip->board)
			return -ENOMEM;

		init_thermistors(chip);
		init_voltages(chip);
		bms_sim_mux_init(chip);
	}

	return 0;
}
