// SPDX-License-Identifier: GPL-2.0-only
/*
 * The labels of inputs and devices. Where two would be the same, a built-in one
 * stays, or else the first; the other gets a suffix from _2 up.
 */

#include <linux/device.h>
#include <linux/property.h>

#include "pack.h"

/* chip31_, a name and a suffix */
#define BMS_INPUT_LABEL_SIZE	(BMS_NAME_SIZE + 16)
#define BMS_FIRST_SUFFIX	2

/* The end of an input's default label */
void bms_input_name(const struct bms_pack *pack, const struct bms_input *input,
		    char name[BMS_NAME_SIZE])
{
	const struct bms_wire *wire = input->wire;

	if (input->bank == BMS_CELLS)
		snprintf(name, BMS_NAME_SIZE, "cell%u", input->index + 1);
	else if (input->bank == BMS_EXTRAS)
		strscpy(name, pack->chain->info->extras[input->index].name, BMS_NAME_SIZE);
	else if (wire->kind == BMS_WIRE_THERMISTOR)
		snprintf(name, BMS_NAME_SIZE, "temp%u", wire->number);
	else if (wire->kind == BMS_WIRE_FEEDBACK && wire->number)
		snprintf(name, BMS_NAME_SIZE, "feedback%u", wire->number);
	else if (wire->kind == BMS_WIRE_FEEDBACK)
		strscpy(name, "feedback", BMS_NAME_SIZE);
	else if (wire->mux)
		snprintf(name, BMS_NAME_SIZE, "mux%u", wire->number);
	else
		snprintf(name, BMS_NAME_SIZE, "gpio%u", wire->pin + 1);
}

static bool bms_is_named(const struct bms_input *input)
{
	return input->wire && input->wire->name;
}

/* Returns its length. */
int bms_input_label(const struct bms_pack *pack, const struct bms_input *input, char *label,
		    size_t size)
{
	char name[BMS_NAME_SIZE];
	int len;

	bms_input_name(pack, input, name);
	len = scnprintf(label, size, "chip%u_%s", input->chip,
			bms_is_named(input) ? input->wire->name : name);
	if (input->suffix)
		len += scnprintf(label + len, size - len, "_%u", input->suffix);

	return len;
}
EXPORT_SYMBOL_NS_GPL(bms_input_label, BMS_NAMESPACE);

static bool bms_input_label_taken(const struct bms_pack *pack, const struct bms_input *input)
{
	const struct bms_string *string = &pack->strings[input->string];
	char label[BMS_INPUT_LABEL_SIZE], others[BMS_INPUT_LABEL_SIZE];
	const struct bms_input *other;

	bms_input_label(pack, input, label, sizeof(label));
	for (other = string->inputs; other < string->end; other++) {
		if (other == input || other->chip != input->chip)
			continue;
		/* It is the later one that gives way, but no suffix may take its name. */
		if (other > input && bms_is_named(other) && !input->suffix)
			continue;

		bms_input_label(pack, other, others, sizeof(others));
		if (!strcmp(label, others))
			return true;
	}

	return false;
}

static void bms_label_inputs(struct bms_pack *pack)
{
	DECLARE_BITMAP(warned, BMS_MAX_WIRES) = { };
	char label[BMS_INPUT_LABEL_SIZE];
	struct bms_input *input;

	for (input = pack->inputs; input < pack->end; input++) {
		while (bms_is_named(input) && bms_input_label_taken(pack, input))
			input->suffix = input->suffix ? input->suffix + 1 : BMS_FIRST_SUFFIX;

		/* Once, not for every chip */
		if (!input->suffix || __test_and_set_bit(input->wire - pack->wires, warned))
			continue;

		bms_input_label(pack, input, label, sizeof(label));
		dev_warn(pack->chain->dev, "%pfw: input-names: %s is taken, so the label is %s\n",
			 input->wire->node, input->wire->name, label);
	}
}

/* The length of the UTF-8 character at @text, or 0 if there is none */
static unsigned int bms_utf8_length(const u8 *text)
{
	unsigned int len = text[0] < 0x80 ? 1 : text[0] < 0xc2 ? 0 : text[0] < 0xe0 ? 2 :
			   text[0] < 0xf0 ? 3 : text[0] < 0xf5 ? 4 : 0;

	for (unsigned int i = 1; i < len; i++)
		if ((text[i] & 0xc0) != 0x80)
			return 0;

	return len;
}

/* libiio 0.x puts a device's label between quotes in its XML, unescaped. */
static bool bms_fits_in_xml(const char *label)
{
	const u8 *text = (const u8 *)label;
	unsigned int len;

	for (; *text; text += len) {
		len = bms_utf8_length(text);
		if (!len || strchr("&<\"", *text) || (*text < ' ' && !strchr("\t\n\r", *text)))
			return false;
	}

	return true;
}

static bool bms_device_label_taken(const struct bms_pack *pack, const struct bms_string *string,
				   const char *label)
{
	const struct bms_string *other;

	for (other = pack->strings; other < pack->strings + pack->num_strings; other++) {
		bool gives_way = other > string && fwnode_property_present(other->node, "label");

		if (other == string || (gives_way && label == string->label))
			continue;
		if (!strcmp(label, other->label))
			return true;
	}

	return false;
}

static int bms_make_label_unique(struct bms_pack *pack, struct bms_string *string)
{
	unsigned int suffix = BMS_FIRST_SUFFIX;
	struct device *dev = pack->chain->dev;
	const char *label = string->label;

	while (bms_device_label_taken(pack, string, label)) {
		label = devm_kasprintf(dev, GFP_KERNEL, "%s_%u", string->label, suffix++);
		if (!label)
			return -ENOMEM;
	}

	if (label != string->label)
		dev_warn(dev, "%pfw: label: %s is taken, so the label is %s\n", string->node,
			 string->label, label);
	string->label = label;

	return 0;
}

static int bms_label_devices(struct bms_pack *pack)
{
	struct bms_string *string, *end = pack->strings + pack->num_strings;
	struct device *dev = pack->chain->dev;
	int ret;

	for (string = pack->strings; string < end; string++) {
		const struct fwnode_handle *node = string->node ?: dev_fwnode(dev);

		string->label = fwnode_get_name(string->node);
		fwnode_property_read_string(node, "label", &string->label);
		if (string->label && !bms_fits_in_xml(string->label))
			dev_warn(dev, "%pfw: label breaks iiod 0.x for all devices; it takes UTF-8 without &, <, \" or control characters\n",
				 node);
	}

	for (string = pack->strings; string < end; string++) {
		ret = fwnode_property_present(string->node, "label") ?
		      bms_make_label_unique(pack, string) : 0;
		if (ret)
			return ret;
	}

	return 0;
}

/* Once the inputs are listed */
int bms_assign_labels(struct bms_pack *pack)
{
	bms_label_inputs(pack);

	return bms_label_devices(pack);
}
