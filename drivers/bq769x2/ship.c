// SPDX-License-Identifier: GPL-2.0-only
/* Ship mode, the chip's SHUTDOWN: only a charger or the TS2 pin ends it, with a full reset */

#include "bq769x2.h"

/* The command takes half a millisecond. A chip that is silent at the end of this has stopped. */
#define BQ769X2_SHUTDOWN_MS	50

static int bq769x2_shut_down(struct bq769x2 *bq)
{
	unsigned int tries = BQ769X2_TRIES;
	int ret;

	do {
		/*
		 * A sealed chip needs the command twice; any other would then skip the delays
		 * that its settings give the host. It may stop before it has confirmed a write.
		 */
		bq769x2_command(bq, BQ769X2_SHUTDOWN);
		if (bq769x2_is_sealed(bq))
			bq769x2_command(bq, BQ769X2_SHUTDOWN);

		ret = bq769x2_await(bq, BQ769X2_BATTERY_STATUS, BQ769X2_SD_CMD, BQ769X2_SD_CMD,
				    BQ769X2_SHUTDOWN_MS);
	} while (ret == -ETIMEDOUT && --tries);

	return ret == -ETIMEDOUT ? ret : 0;
}

int bq769x2_ship(struct bms_chain *chain, void *unused)
{
	struct bq769x2 *bq = chain->priv;
	int ret = bq769x2_look_after(bq), held;

	if (ret || bq->is_shipped)
		return bq->is_shipped ? 0 : -EIO;

	/* Discharges end while the chip can still confirm that. */
	bms_restart(chain);

	held = bq769x2_hold_fets_off(bq);
	if (held < 0)
		return -EIO;

	dev_info(chain->dev, "entering ship mode\n");
	ret = bq769x2_shut_down(bq);
	if (ret)
		bq769x2_keep_blocked(bq, held);
	bq->is_shipped = !ret;

	return bq769x2_log_error(bq, ret);
}
