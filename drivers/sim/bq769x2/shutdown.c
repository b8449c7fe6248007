// SPDX-License-Identifier: GPL-2.0-only
/* The BQ769x2's way into SHUTDOWN, and the pins that hold it up or end it. */

#include "../common/wiring.h"
#include "bq769x2.h"

#define FET_OFF_DELAY		0x9252
#define SHUTDOWN_COMMAND_DELAY	0x9253

#define POWER_SHUT_TS2		BIT(12)

/* A thermistor pulls TS2 low just as a button does. */
bool bq_sim_wake_pin_is_active(const struct bq_sim *bq)
{
	const struct bms_sim_source *source = bq->chip->pack->wiring->direct[BQ_PIN_TS2];
	bool ts2_low = bq->ts2_low || (source && source->kind == BMS_SIM_THERMISTOR);

	return bq->charger_attached || (ts2_low && !(bq_u16(bq, BQ_POWER_CONFIG) & POWER_SHUT_TS2));
}

void bq_sim_shut_down(struct bq_sim *bq)
{
	bq_sim_halt(bq, BQ_SHUTDOWN);
	bq->state.soft_shutdown = bq_sim_wake_pin_is_active(bq);
}

void bq_sim_shutdown_open_fets(struct bq_sim *bq)
{
	bq->state.shutdown_opened_fets = true;
	bq_sim_update_fets(bq, false);
}

static ktime_t after_delay(const struct bq_sim *bq, unsigned int setting)
{
	return bq->now + bq_u8(bq, setting) * BMS_SIM_US(BQ_TICK_US);
}

void bq_sim_request_shutdown(struct bq_sim *bq, bool at_once)
{
	if (at_once || !bq_u8(bq, SHUTDOWN_COMMAND_DELAY)) {
		bq_sim_shut_down(bq);
		return;
	}
	if (bq_shutdown_is_pending(bq))
		return;

	/* The sequence passes through NORMAL, where FETs that were off can close. */
	if (bq->mode == BQ_DEEPSLEEP)
		bq_sim_resume(bq);
	bq_sim_wake(bq);
	bq->due[BQ_TIMER_FETS_OFF] = after_delay(bq, FET_OFF_DELAY);
	bq->due[BQ_TIMER_SHUTDOWN] = after_delay(bq, SHUTDOWN_COMMAND_DELAY);
}
