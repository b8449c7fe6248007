// SPDX-License-Identifier: GPL-2.0-only
/* Scans repeat a few shapes of SPI message, so the SPI core checks and prepares each only once. */

#include "prepared.h"

static void max17841_unprepare(struct max17841_message *message)
{
	if (message->shape.len[0])
		spi_unoptimize_message(&message->spi);
	message->shape = (struct max17841_shape){ };
}

static int max17841_build(struct max17841_prepared *prepared, struct max17841_message *message,
			  const struct max17841_shape *shape)
{
	unsigned int count, used = 0;
	int ret;

	for (count = 0; count < MAX17841_FRAMES && shape->len[count]; count++) {
		message->frames[count] = (struct spi_transfer){
			.tx_buf = prepared->tx + used,
			.rx_buf = prepared->rx + used,
			.len = shape->len[count],
			.cs_change = true,
			.cs_change_delay = { .value = 500, .unit = SPI_DELAY_UNIT_NSECS },
		};
		used += shape->len[count];
	}
	message->frames[count - 1].cs_change = false;

	spi_message_init_with_transfers(&message->spi, message->frames, count);
	ret = spi_optimize_message(prepared->spi, &message->spi);
	if (!ret)
		message->shape = *shape;

	return ret;
}

/* Returns the message of this shape, or NULL if the controller refuses it. */
struct max17841_message *max17841_prepare(struct max17841_prepared *prepared,
					  const struct max17841_shape *shape)
{
	struct max17841_message *message;

	list_for_each_entry(message, &prepared->messages, node) {
		if (!memcmp(&message->shape, shape, sizeof(*shape))) {
			list_move(&message->node, &prepared->messages);
			return message;
		}
	}

	message = list_last_entry(&prepared->messages, struct max17841_message, node);
	max17841_unprepare(message);
	if (max17841_build(prepared, message, shape))
		return NULL;

	list_move(&message->node, &prepared->messages);

	return message;
}

static void max17841_unprepare_all(void *data)
{
	struct max17841_prepared *prepared = data;
	struct max17841_message *message;

	list_for_each_entry(message, &prepared->messages, node)
		max17841_unprepare(message);
}

int devm_max17841_prepared_init(struct max17841_prepared *prepared, struct spi_device *spi)
{
	struct max17841_message *messages;
	unsigned int i;

	messages = devm_kcalloc(&spi->dev, MAX17841_PREPARED, sizeof(*messages), GFP_KERNEL);
	if (!messages)
		return -ENOMEM;

	prepared->spi = spi;
	INIT_LIST_HEAD(&prepared->messages);
	for (i = 0; i < MAX17841_PREPARED; i++)
		list_add(&messages[i].node, &prepared->messages);

	return devm_add_action_or_reset(&spi->dev, max17841_unprepare_all, prepared);
}
