// SPDX-License-Identifier: GPL-2.0-only
/* A pack's SPI bus: the controller of its kind of host, and that controller's quirks. */

#include <linux/of.h>
#include <linux/property.h>

#include "../common/knob.h"
#include "host.h"
#include "spi-wire.h"

#define MIN_HZ		1000
#define MAX_HZ		50000000
#define FAR_NODE	"spi-far"
/* Clear of the numbers of the packs' first buses */
#define FIRST_FAR_BUS	100

static bool in_cycles(const struct spi_delay *delay)
{
	return !delay->value || delay->unit == SPI_DELAY_UNIT_SCK;
}

static int set_cs_timing(struct spi_device *spi)
{
	if (in_cycles(&spi->cs_setup) && in_cycles(&spi->cs_hold) && in_cycles(&spi->cs_inactive))
		return 0;

	dev_err(&spi->controller->dev, "chip-select delays must be in clock cycles\n");

	return -EINVAL;
}

static void cycles_only_written(void *context)
{
	struct bms_sim_spi_wire *wire = context;

	wire->controller->set_cs_timing = wire->cs_cycles_only ? set_cs_timing : NULL;
}

static void add_files(struct bms_sim_spi_wire *wire, const char *prefix)
{
	bms_sim_pack_knob(wire->pack, BMS_SIM_FLAG(&wire->ignore_cs_change_delay),
			  "%signore_cs_change_delay", prefix);
	bms_sim_pack_knob(wire->pack, BMS_SIM_KNOB(.number = &wire->cs_cycles_only, .max = 1,
						   .written = cycles_only_written, .context = wire),
			  "%scs_cycles_only", prefix);
}

static void put_node(void *node)
{
	of_node_put(node);
}

static int register_bus(struct bms_sim_pack *pack, bool far,
			struct bms_sim_spi_target *const *targets, unsigned int count)
{
	struct bms_sim_spi_wire *wire;
	struct spi_controller *host;
	struct device_node *node;
	int ret;

	if (count > BMS_SIM_SPI_MAX_TARGETS)
		return -EINVAL;

	node = of_get_child_by_name(pack->dev->of_node, far ? FAR_NODE : "spi");
	if (!node)
		return dev_err_probe(pack->dev, -EINVAL, "%pOF: needs a node named spi\n",
				     pack->dev->of_node);

	ret = devm_add_action_or_reset(pack->dev, put_node, node);
	if (ret)
		return ret;

	if (pack->host->costs->per_transfer)
		host = bms_sim_spi_alloc_real(pack->dev);
	else
		host = bms_sim_spi_alloc_ideal(pack->dev);
	if (!host)
		return -ENOMEM;

	wire = spi_controller_get_devdata(host);
	wire->pack = pack;
	wire->controller = host;
	memcpy(wire->targets, targets, count * sizeof(*targets));
	add_files(wire, far ? "far_" : "");

	device_set_node(&host->dev, of_fwnode_handle(node));
	host->bus_num = bms_sim_position(pack, "spi") + (far ? FIRST_FAR_BUS : 0);
	host->num_chipselect = count;
	host->mode_bits = SPI_CPOL | SPI_CPHA;
	host->bits_per_word_mask = SPI_BPW_MASK(8);
	host->min_speed_hz = MIN_HZ;
	host->max_speed_hz = MAX_HZ;

	return devm_spi_register_controller(pack->dev, host);
}

/* Registers the controller of the pack's "spi" node, with a target on each chip select. */
int bms_sim_spi_register(struct bms_sim_pack *pack, struct bms_sim_spi_target *const *targets,
			 unsigned int count)
{
	return register_bus(pack, false, targets, count);
}

bool bms_sim_spi_has_far_bus(const struct bms_sim_pack *pack)
{
	struct device_node *node = of_get_child_by_name(pack->dev->of_node, FAR_NODE);

	of_node_put(node);

	return node;
}

/* Registers a second controller, for the far end of a ring. */
int bms_sim_spi_register_far(struct bms_sim_pack *pack, struct bms_sim_spi_target *target)
{
	return register_bus(pack, true, &target, 1);
}
