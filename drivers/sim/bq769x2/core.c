// SPDX-License-Identifier: GPL-2.0-only
/* The BQ769x2's timers, modes and alarms. */

#include <linux/sched.h>
#include <linux/string.h>

#include "bq769x2.h"

/* From a reset. The loop starts so that a BQ76942's first FULLSCAN comes at 164 ms. */
#define INITSTART_NS		BMS_SIM_MS(22)
#define FIRST_LOOP_NS		BMS_SIM_MS(47)
#define READY_NS		BMS_SIM_MS(59)	/* within the 60 that TI's sample waits */
#define INITCOMP_NS		BMS_SIM_MS(69)
#define FIRST_TICK_NS		BMS_SIM_MS(282)
#define DEEPSLEEP_EXIT_NS	BMS_SIM_MS(250)
#define TICKS_PER_SECOND	4

#define SHUTDOWN_CELL_VOLTAGE	0x923f
#define SHUTDOWN_STACK_VOLTAGE	0x9241
#define LOW_V_SHUTDOWN_DELAY	0x9243
#define SHUTDOWN_TEMPERATURE	0x9244
#define SHUTDOWN_TEMP_DELAY	0x9245
#define SLEEP_CURRENT		0x9248
#define SLEEP_HYSTERESIS_TIME	0x924d
#define DEFAULT_ALARM_MASK	0x926d
#define SF_ALERT_MASKS		0x926f
#define PF_ALERT_MASKS		0x92c4

#define POWER_SLEEP		BIT(8)
#define SECURITY_SEAL		BIT(0)
#define FET_INIT_OFF		BIT(5)
#define CB_NOSLEEP		BIT(3)
#define PIN_PULLS_HIGH		(BIT(4) | BIT(3))
#define PIN_ACTIVE_LOW		BIT(7)

#define ALARM_CB		BIT(2)
#define ALARM_FUSE		BIT(3)
#define ALARM_SHUTV		BIT(4)
#define ALARM_XDSG		BIT(5)
#define ALARM_XCHG		BIT(6)
#define ALARM_PF_ALERT		BIT(11)
#define ALARM_SF_ALERT		BIT(12)
#define ALARM_PF		BIT(13)
#define ALARM_SSA		BIT(14)
#define ALARM_SSBC		BIT(15)
#define ALARM_SCANS		(BQ_ALARM_ADSCAN | BQ_ALARM_FULLSCAN)

static bool stack_is_low(const struct bq_sim *bq)
{
	return bq->state.adc.scanned &&
	       bq->state.adc.stack_uv / 10000 < bq_s16(bq, SHUTDOWN_STACK_VOLTAGE);
}

static u16 standing_alarms(const struct bq_sim *bq)
{
	u32 sf_mask = bq_u16(bq, SF_ALERT_MASKS) | bq_u8(bq, SF_ALERT_MASKS + 2) << 16;
	u32 pf_mask = bq_u16(bq, PF_ALERT_MASKS) | (u32)bq_u16(bq, PF_ALERT_MASKS + 2) << 16;

	return (bq_faults(bq) >> 8 ? ALARM_SSBC : 0) |
	       (bq_faults(bq) & 0xff ? ALARM_SSA : 0) |
	       (bq->state.failed ? ALARM_PF : 0) |
	       (bq_alerts(bq) & sf_mask ? ALARM_SF_ALERT : 0) |
	       (bq->raised_pf_alerts & pf_mask ? ALARM_PF_ALERT : 0) |
	       (bq->fets & BQ_FET_CHG ? 0 : ALARM_XCHG) |
	       (bq->fets & BQ_FET_DSG ? 0 : ALARM_XDSG) |
	       (stack_is_low(bq) ? ALARM_SHUTV : 0) |
	       (bq->fuse_blown ? ALARM_FUSE : 0) |
	       (bq->chip->driven ? ALARM_CB : 0);
}

/* SSA and the start-up bits follow at once, the rest only with @all. */
void bq_sim_update_alarms(struct bq_sim *bq, bool all)
{
	struct bq_state *state = &bq->state;
	u16 fresh = ALARM_SSA | BQ_ALARM_INITSTART | BQ_ALARM_INITCOMP;
	u16 raw, latching;

	if (all)
		fresh = U16_MAX;
	else if (!bq->scan_bits_late)
		fresh |= ALARM_SCANS;

	raw = (standing_alarms(bq) | state->alarm_progress | state->alarm_events) & fresh;
	latching = raw & ~ALARM_SCANS & (bq->alarms_relatch ? U16_MAX : ~state->alarm_raw);
	state->alarm_status |= (latching | (state->alarm_events & fresh)) & state->alarm_enable;
	state->alarm_events &= ~fresh;
	state->alarm_raw = (state->alarm_raw & ~fresh) | raw;
}

void bq_sim_note_event(struct bq_sim *bq, u16 alarms)
{
	bq->state.alarm_progress |= alarms & ~BQ_ALARM_WAKE;
	bq->state.alarm_events |= alarms;
	bq_sim_update_alarms(bq, false);
}

static bool alert_is_enabled(const struct bq_sim *bq)
{
	return bq->mode != BQ_SHUTDOWN && bq_pin_is_special(bq, BQ_PIN_ALERT);
}

bool bq_sim_alert_is_asserted(const struct bq_sim *bq)
{
	return alert_is_enabled(bq) && bq->state.alarm_status;
}

void bq_sim_drive_alert(struct bq_sim *bq)
{
	u8 config = bq_u8(bq, BQ_PIN_CONFIGS + BQ_PIN_ALERT);
	bool high = bq->alert_pull_up;
	ktime_t next = BMS_SIM_NEVER;

	if (!bq->alert)
		return;

	if (alert_is_enabled(bq))
		high = bq_sim_alert_is_asserted(bq) == !(config & PIN_ACTIVE_LOW) &&
		       (high || config & PIN_PULLS_HIGH);

	/* Of a loop's slots only the last can raise an alarm. */
	if (bq->due[BQ_TIMER_SLOT] != BMS_SIM_NEVER)
		next = bq->state.adc.loop_ends_at;
	for (unsigned int timer = BQ_TIMER_SLOT + 1; timer < BQ_TIMERS; timer++)
		next = min(next, bq->due[timer]);
	bms_sim_line_set(bq->alert, high, next);
}

/* Whether the firmware takes subcommands yet */
bool bq_sim_is_ready(const struct bq_sim *bq)
{
	return bq->now - bq->state.reset_at >= READY_NS;
}

void bq_sim_seal(struct bq_sim *bq)
{
	bq->seals += bq->state.security != BQ_SEALED;
	bq->state.security = BQ_SEALED;
}

/* Stops measuring, protecting and balancing, and opens the FETs. */
void bq_sim_halt(struct bq_sim *bq, enum bq_mode mode)
{
	unsigned int timers = mode == BQ_SHUTDOWN ? BQ_TIMERS : BQ_TIMER_FETS_OFF;

	bq->mode = mode;
	for (unsigned int timer = 0; timer < timers; timer++)
		bq->due[timer] = BMS_SIM_NEVER;
	bq->state.alerts = 0;
	bq->state.timing = 0;
	bq_sim_balance_stop(bq);
	bq_sim_update_fets(bq, false);
}

static void start_running(struct bq_sim *bq, s64 loop_ns, s64 tick_ns)
{
	struct bq_state *state = &bq->state;

	bq->mode = BQ_NORMAL;
	if (bq_u8(bq, BQ_SECURITY_SETTINGS) & SECURITY_SEAL)
		bq_sim_seal(bq);

	state->ticks = 0;
	state->traffic_at = bq->now;
	state->adc.scanned = false;
	state->adc.integral = 0;
	state->adc.integrated_to = bq->now + tick_ns - BMS_SIM_US(BQ_TICK_US);
	bq->due[BQ_TIMER_TICK] = bq->now + tick_ns;
	bq_sim_adc_start(bq, bq->now + loop_ns);
}

static void start_firmware(struct bq_sim *bq, s64 delay_ns)
{
	struct bq_state *state = &bq->state;

	state->mfg_status = bq_u8(bq, BQ_MFG_STATUS_INIT);
	state->sleep_enabled = bq_u16(bq, BQ_POWER_CONFIG) & POWER_SLEEP;
	state->may_sleep_at = bq->now;
	state->alarm_enable = bq_u16(bq, DEFAULT_ALARM_MASK);
	state->alarm_progress = 0;
	state->alarm_events = 0;
	state->alarm_raw = 0;
	state->tripped = 0;
	if (bq_u8(bq, BQ_FET_OPTIONS) & FET_INIT_OFF)
		state->fet_blocks = U8_MAX;

	bq->due[BQ_TIMER_START] = bq->now + delay_ns;
	start_running(bq, delay_ns + FIRST_LOOP_NS - INITSTART_NS,
		      delay_ns + FIRST_TICK_NS - INITSTART_NS);
}

static void start_step(struct bq_sim *bq)
{
	if (bq->state.alarm_progress & BQ_ALARM_INITSTART) {
		bq_sim_note_event(bq, BQ_ALARM_INITCOMP);
	} else {
		bq_sim_note_event(bq, BQ_ALARM_INITSTART);
		bq->due[BQ_TIMER_START] = bq->now + INITCOMP_NS - INITSTART_NS;
	}
}

void bq_sim_reset(struct bq_sim *bq)
{
	bool had_crc = bq->port.crc;

	bq_sim_halt(bq, BQ_SHUTDOWN);
	memcpy(bq->memory, bq->otp, sizeof(bq->memory));
	memset(&bq->state, 0, sizeof(bq->state));
	memset(&bq->port, 0, sizeof(bq->port));
	bq->resets++;
	bq->state.reset_at = bq->now;
	bq->state.charge_reset_at = bq->now;
	bq->state.security = BQ_FULLACCESS;
	bq->state.por = true;
	bq->port.fresh = true;
	bq_sim_select_bus(bq, bq_u8(bq, BQ_COMM_TYPE));
	bq->port.crc_changed = bq->port.crc != had_crc;
	start_firmware(bq, INITSTART_NS);
}

/* Leaves CONFIG_UPDATE or DEEPSLEEP. */
void bq_sim_resume(struct bq_sim *bq)
{
	struct bq_state *state = &bq->state;

	if (bq->mode == BQ_DEEPSLEEP) {
		start_running(bq, DEEPSLEEP_EXIT_NS, DEEPSLEEP_EXIT_NS + BMS_SIM_US(BQ_TICK_US));
		return;
	}

	state->por = false;
	state->watchdog_bit = false;
	memset(state->balance_seconds, 0, sizeof(state->balance_seconds));
	if (bq->update_sets_speed)
		bq_sim_select_speed(bq, bq_u8(bq, BQ_COMM_TYPE));
	if (!bq->update_keeps_blocks) {
		state->fet_blocks = 0;
		state->command_blocks = 0;
	}
	if (!bq->update_keeps_charge) {
		state->charge = 0;
		state->charge_reset_at = bq->now;
	}
	start_firmware(bq, 0);
}

/* Leaves SLEEP. Measuring starts again at the firmware's next whole second. */
void bq_sim_wake(struct bq_sim *bq)
{
	unsigned int ticks_left = TICKS_PER_SECOND - 1 - bq->state.ticks % TICKS_PER_SECOND;

	if (bq->mode != BQ_SLEEP)
		return;

	bq->mode = BQ_NORMAL;
	bq->state.may_sleep_at = bq->now + BQ_SECONDS(bq_u8(bq, SLEEP_HYSTERESIS_TIME));
	bq_sim_adc_start(bq, bq->due[BQ_TIMER_TICK] + ticks_left * BMS_SIM_US(BQ_TICK_US));
	bq_sim_note_event(bq, BQ_ALARM_WAKE);
}

static bool is_at_rest(const struct bq_sim *bq)
{
	return abs(bq->state.adc.cc1_ua) < 1000 * bq_s16(bq, SLEEP_CURRENT);
}

static void consider_sleep(struct bq_sim *bq)
{
	const struct bq_state *state = &bq->state;

	if (bq->mode != BQ_NORMAL || !state->sleep_enabled || bq->now < state->may_sleep_at ||
	    !state->adc.scanned || !is_at_rest(bq) || bq_alerts(bq) || bq_faults(bq) ||
	    bq_shutdown_is_pending(bq) ||
	    (state->balance_request && bq_u8(bq, BQ_BALANCING_CONFIG) & CB_NOSLEEP))
		return;

	bq->mode = BQ_SLEEP;
	bq_sim_adc_start(bq, bq->now + BQ_SECONDS(bq_u8(bq, BQ_VOLTAGE_TIME)));
}

static bool must_shut_down(struct bq_sim *bq)
{
	int hottest = 1000 * bq_u8(bq, SHUTDOWN_TEMPERATURE);
	int lowest_uv = 1000 * bq_s16(bq, SHUTDOWN_CELL_VOLTAGE);
	struct bq_state *state = &bq->state;
	bool low = stack_is_low(bq);

	for (unsigned int cell = 0; lowest_uv && state->adc.scanned && cell < BQ_MAX_CELLS; cell++)
		low |= bq_used_cells(bq) & BIT(cell) && state->adc.cell_uv[cell] < lowest_uv;

	state->low_seconds = low ? state->low_seconds + 1 : 0;
	state->hot_seconds = hottest && state->adc.die_mdegc > hottest ? state->hot_seconds + 1 : 0;

	return state->low_seconds > bq_u8(bq, LOW_V_SHUTDOWN_DELAY) ||
	       state->hot_seconds > bq_u8(bq, SHUTDOWN_TEMP_DELAY);
}

static void tick(struct bq_sim *bq)
{
	bool second = ++bq->state.ticks % TICKS_PER_SECOND == 0;

	bq->due[BQ_TIMER_TICK] = bq->now + BMS_SIM_US(BQ_TICK_US);
	bq_sim_adc_tick(bq);
	if (!is_at_rest(bq))
		bq_sim_wake(bq);

	if (second) {
		consider_sleep(bq);
		bq_sim_protect_second(bq);
	} else {
		bq_sim_compare(bq);
	}
	if (second || bq->mode == BQ_NORMAL) {
		bq_sim_update_fets(bq, true);
		bq_sim_update_alarms(bq, true);
	}

	if (second && must_shut_down(bq))
		bq_sim_shut_down(bq);
	cond_resched();
}

void bq_sim_run(struct bq_sim *bq, ktime_t t)
{
	static void (*const handlers[BQ_TIMERS])(struct bq_sim *) = {
		[BQ_TIMER_SLOT] = bq_sim_adc_slot,
		[BQ_TIMER_LOOP] = bq_sim_adc_loop,
		[BQ_TIMER_WINDOW] = bq_sim_command_finish,
		[BQ_TIMER_START] = start_step,
		[BQ_TIMER_TICK] = tick,
		[BQ_TIMER_TRIP] = bq_sim_compare,
		[BQ_TIMER_BALANCE] = bq_sim_balance_stop,
		[BQ_TIMER_FETS_OFF] = bq_sim_shutdown_open_fets,
		[BQ_TIMER_SHUTDOWN] = bq_sim_shut_down,
	};

	for (;;) {
		unsigned int first = 0;

		for (unsigned int timer = 1; timer < BQ_TIMERS; timer++) {
			if (bq->due[timer] < bq->due[first])
				first = timer;
		}
		if (bq->due[first] > t)
			break;

		bq->now = bq->due[first];
		bq->due[first] = BMS_SIM_NEVER;
		handlers[first](bq);
	}
	bq->now = max(bq->now, t);
	bq_sim_drive_alert(bq);
}
