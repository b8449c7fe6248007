// SPDX-License-Identifier: GPL-2.0-only
/* The LTC681x's timers, its resets and the switches that they govern. */

#include <linux/bitfield.h>
#include <linux/string.h>

#include "../common/wiring.h"
#include "ltc681x.h"

#define SHUTDOWN_MDEGC	150000
#define MUTE_NS		BMS_SIM_US(99)
/* PWM moves in steps of the stagger between two cells. */
#define PWM_TICK_NS	BMS_SIM_US(62500)
#define PWM_STEP_TICKS	32
#define PWM_TICKS	(15 * PWM_STEP_TICKS)

static const u16 timer_seconds[16] = {
	0, 30, 60, 120, 180, 240, 300, 600, 900, 1200, 1800, 2400, 3600, 4500, 5400, 7200,
};

static u32 get_dcc(const struct ltc_chip *lc)
{
	return lc->cfga[4] | FIELD_GET(CFGA5_DCC, lc->cfga[5]) << 8 |
	       FIELD_GET(CFGB0_DCC, lc->cfgb[0]) << 12 | FIELD_GET(CFGB1_DCC, lc->cfgb[1]) << 16;
}

static void clear_dcc(struct ltc_chip *lc, u32 cells)
{
	lc->cfga[4] &= ~cells;
	lc->cfga[5] &= ~(cells >> 8 & CFGA5_DCC);
	lc->cfgb[0] &= ~(cells >> 8 & CFGB0_DCC);
	lc->cfgb[1] &= ~(cells >> 16 & CFGB1_DCC);
}

/* The GPIOs whose pull-down is off. */
u32 ltc_sim_released_pins(const struct ltc_chip *lc)
{
	u32 pins = FIELD_GET(CFGA0_GPIO, lc->cfga[0]) | FIELD_GET(CFGB0_GPIO, lc->cfgb[0]) << 5;

	return lc->cfgb[1] & CFGB1_DCC0 ? pins & ~BIT(8) : pins;
}

void ltc_sim_update_switches(struct ltc_chip *lc, ktime_t t)
{
	unsigned int cells = lc->ltc->part->part.cells;
	u32 closed = get_dcc(lc);

	for (unsigned int cell = 0; cell < cells; cell++) {
		if (lc->pwm_at != BMS_SIM_NEVER &&
		    (lc->pwm_tick + PWM_TICKS - cell) % PWM_TICKS >=
		    PWM_STEP_TICKS * ltc_nibble(lc->pwm, cell))
			closed &= ~BIT(cell);
		if (ltc_nibble(lc->sctrl, cell) >= LTC_SCTRL_LOW)
			closed |= BIT(cell);
	}
	if (lc->muted && lc->mute_at == BMS_SIM_NEVER)
		closed = 0;

	lc->wanted = (closed | lc->lingering) & GENMASK(cells - 1, 0);
	bms_sim_drive_switches(lc->chip, lc->wanted & ~lc->paused, t);
}

/* Lets the reference, the pins and the switches follow the registers. */
void ltc_sim_configured(struct ltc_chip *lc, ktime_t t)
{
	if (!(lc->cfga[0] & CFGA0_REFON))
		lc->reference_at = BMS_SIM_NEVER;
	else if (lc->reference_at == BMS_SIM_NEVER)
		lc->reference_at = t + LTC_REFUP_NS;

	bms_sim_mux_select_lines(lc->chip, ltc_sim_released_pins(lc), t);
	ltc_sim_update_switches(lc, t);
}

void ltc_sim_start_timer(struct ltc_chip *lc, ktime_t t)
{
	s64 seconds = timer_seconds[FIELD_GET(CFGA5_DCTO, lc->cfga[5])];

	lc->timer_end = lc->timer_pin && seconds ? t + seconds * NSEC_PER_SEC : BMS_SIM_NEVER;
}

/* The smallest DCTO code that covers the time left. */
u8 ltc_sim_time_left(const struct ltc_chip *lc, ktime_t t)
{
	u8 code = 0;

	while (lc->timer_end != BMS_SIM_NEVER && code < ARRAY_SIZE(timer_seconds) - 1 &&
	       t + (s64)timer_seconds[code] * NSEC_PER_SEC < lc->timer_end)
		code++;

	return code;
}

/* The switches open as late and close as early as they may. */
void ltc_sim_mute(struct ltc_chip *lc, bool mute, ktime_t t)
{
	if (mute == lc->muted)
		return;

	lc->muted = mute;
	lc->mute_at = mute ? t + MUTE_NS : BMS_SIM_NEVER;
	ltc_sim_update_switches(lc, t);
}

/* A valid command ends whatever the watchdog began. */
void ltc_sim_host_is_back(struct ltc_chip *lc, ktime_t t)
{
	if (lc->linger_end == BMS_SIM_NEVER && lc->pwm_at == BMS_SIM_NEVER)
		return;

	lc->lingering = 0;
	lc->linger_end = BMS_SIM_NEVER;
	lc->pwm_at = BMS_SIM_NEVER;
	ltc_sim_update_switches(lc, t);
}

static void reset_config(struct ltc_chip *lc)
{
	memset(lc->cfga, 0, sizeof(lc->cfga));
	memset(lc->cfgb, 0, sizeof(lc->cfgb));
	memset(lc->comm, ltc_unspecified(lc), sizeof(lc->comm));
	lc->cfga[0] = CFGA0_GPIO;
	lc->cfgb[0] = CFGB0_GPIO;
	lc->timer_end = BMS_SIM_NEVER;
	lc->pwm_at = BMS_SIM_NEVER;
	lc->lingering = 0;
	lc->linger_end = BMS_SIM_NEVER;
}

static void reset_pwm_and_sctrl(struct ltc_chip *lc)
{
	memset(lc->pwm, 0xff, sizeof(lc->pwm));
	memset(lc->sctrl, 0, sizeof(lc->sctrl));
}

static void reset_settings(struct ltc_chip *lc)
{
	reset_config(lc);
	reset_pwm_and_sctrl(lc);
	lc->muted = false;
	lc->mute_at = BMS_SIM_NEVER;
}

void ltc_sim_power_up(struct bms_sim_chip *chip, ktime_t t)
{
	struct ltc_chip *lc = to_ltc_chip(chip);

	ltc_sim_stop_conversion(lc);
	reset_settings(lc);
	memset(lc->results, 0xff, sizeof(lc->results));
	memset(lc->flags, ltc_unspecified(lc), sizeof(lc->flags));
	lc->muxfail = true;
	lc->thsd = false;
	lc->sda_low = false;
	lc->last_was_all_cells = false;
	lc->pulses_end = 0;
	ltc_sim_configured(lc, t);
	bms_sim_isospi_power_down(&lc->ltc->chain, chip->index);
}

void ltc_sim_watchdog(struct bms_sim_chip *chip, ktime_t t)
{
	struct ltc_chip *lc = to_ltc_chip(chip);
	const struct ltc_pack *ltc = lc->ltc;

	ltc_sim_stop_conversion(lc);
	if (!ltc->choices.sleep_keeps_results)
		memset(lc->results, 0xff, sizeof(lc->results));

	if (lc->timer_end == BMS_SIM_NEVER) {
		/* Settings go at the shortest t_SLEEP; the switches stay until the longest. */
		reset_settings(lc);
		lc->lingering = lc->wanted;
		lc->linger_end = t + BMS_SIM_MS(chip->pack->part->watchdog_ms) -
				 BMS_SIM_MS(ltc->chain.watchdog_ms);
	} else {
		lc->cfga[0] = CFGA0_GPIO;
		lc->cfgb[0] |= CFGB0_GPIO;
		if (!(lc->cfgb[1] & CFGB1_DTMEN))
			memset(&lc->cfga[1], 0, 3);
		memset(lc->comm, ltc_unspecified(lc), sizeof(lc->comm));
		if (lc->pwm_at == BMS_SIM_NEVER) {
			lc->pwm_tick = 0;
			lc->pwm_at = t + PWM_TICK_NS;
		}
	}
	ltc_sim_configured(lc, t);
}

void ltc_sim_thermal_shutdown(struct ltc_chip *lc, ktime_t t)
{
	reset_config(lc);
	if (lc->ltc->choices.thermal_resets_sctrl)
		memset(lc->sctrl, 0, sizeof(lc->sctrl));
	lc->thsd = true;
	lc->chip->unconfigured = true;
	ltc_sim_configured(lc, t);
}

static void end_timer(struct ltc_chip *lc, ktime_t t)
{
	if (lc->pwm_at != BMS_SIM_NEVER) {
		reset_settings(lc);
	} else {
		if (lc->cfgb[1] & CFGB1_DTMEN)
			memset(&lc->cfga[1], 0, 3);
		clear_dcc(lc, U32_MAX);
		lc->cfga[5] = 0;
		lc->cfgb[1] = 0;
		reset_pwm_and_sctrl(lc);
		lc->timer_end = BMS_SIM_NEVER;
	}
	ltc_sim_configured(lc, t);
}

static void step_pwm(struct ltc_chip *lc, ktime_t t)
{
	lc->pwm_tick = (lc->pwm_tick + 1) % PWM_TICKS;
	lc->pwm_at = t + PWM_TICK_NS;
	if (!lc->pwm_tick && lc->cfgb[1] & CFGB1_DTMEN)
		clear_dcc(lc, ltc_sim_cells_to_spare(lc, t));
	ltc_sim_update_switches(lc, t);
}

void ltc_sim_advance(struct bms_sim_chip *chip, ktime_t t)
{
	struct ltc_chip *lc = to_ltc_chip(chip);

	for (;;) {
		ktime_t timers = min(lc->timer_end, lc->pwm_at);
		ktime_t switches = min(lc->mute_at, lc->linger_end);
		ktime_t next = min3(lc->conversion.next_at, timers, switches);

		if (next > t)
			break;

		if (next == lc->conversion.next_at) {
			ltc_sim_conversion_step(lc);
		} else if (next == lc->timer_end) {
			end_timer(lc, next);
		} else if (next == lc->pwm_at) {
			step_pwm(lc, next);
		} else if (next == lc->mute_at) {
			lc->mute_at = BMS_SIM_NEVER;
			ltc_sim_update_switches(lc, next);
		} else {
			ltc_sim_host_is_back(lc, next);
		}
	}

	/* A poll that does not get through reads as done. */
	if (chip->disturbed)
		lc->conversion.excused_from = 0;
	if (chip->die_mdegc >= SHUTDOWN_MDEGC)
		ltc_sim_thermal_shutdown(lc, t);
}
