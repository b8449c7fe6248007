// SPDX-License-Identifier: GPL-2.0-only
/* What an ADES1830 does as time passes: discharge, its converters' turns, and sleep. */

#include <linux/bitops.h>
#include <linux/string.h>

#include "../common/wiring.h"
#include "ades1830.h"

#define PWM_STEP_NS		(BMS_SIM_MS(937) / 15)
#define CFGA5_COMM_BK		BIT(3)

void ades_sim_update_switches(struct ades_chip *ac, ktime_t t)
{
	bool held = ac->s_due != BMS_SIM_NEVER &&
		    (ac->s_command & ADES_CONTINUOUS || !(ac->s_command & ADES_DCP));
	u32 closed = ac->cfgb[4] | ac->cfgb[5] << 8, phase;
	u64 step = div64_u64(t, PWM_STEP_NS);

	if (ac->extended && ac->ades->other_assumptions)
		closed = 0;

	div_u64_rem(step, 15, &phase);
	ac->pwm_due = BMS_SIM_NEVER;
	for (unsigned int cell = 0; cell < ADES_CELLS && ac->timer_due != BMS_SIM_NEVER; cell++) {
		unsigned int duty = ac->pwm[cell / 2] >> (4 * (cell % 2)) & 15;

		if (duty)
			ac->pwm_due = (step + 1) * PWM_STEP_NS;
		if (duty > phase && !held)
			closed |= BIT(cell);
	}

	bms_sim_drive_switches(ac->chip, ac->muted ? 0 : closed, t);
}

static void stop_converters(struct ades_chip *ac)
{
	ac->c_due = BMS_SIM_NEVER;
	ac->s_due = BMS_SIM_NEVER;
	ac->aux.due = BMS_SIM_NEVER;
	ac->aux2.due = BMS_SIM_NEVER;
	ac->compare = false;
}

/* Lets the pins and the isoSPI ports follow the register. */
void ades_sim_apply_cfga(struct ades_chip *ac, ktime_t t)
{
	__assign_bit(ac->chip->index, &ac->ades->chain.blocking, ac->cfga[5] & CFGA5_COMM_BK);
	bms_sim_mux_select_lines(ac->chip, ades_released_pins(ac), t);
}

void ades_sim_default_config(struct ades_chip *ac, ktime_t t)
{
	memcpy(ac->cfga, "\x01\x00\x00\xff\x03\x00", ISOSPI_DATA_LEN);
	memcpy(ac->cfgb, "\x00\xf8\x7f\x00\x00\x00", ISOSPI_DATA_LEN);
	ac->timer_due = BMS_SIM_NEVER;
	ades_sim_apply_cfga(ac, t);
	ades_sim_update_switches(ac, t);
}

static void reset_registers(struct ades_chip *ac, bool power_up, ktime_t t)
{
	struct ades_results *live = &ac->live;

	if (power_up || !ac->ades->other_assumptions) {
		memset16(&live->cells[0][0], ADES_CLEARED, ADES_VIEWS * ADES_CELLS);
		memset(ac->pwm, 0, sizeof(ac->pwm));
		ac->muted = false;
		ac->snapped = false;
	}

	memset16(live->aux, ADES_CLEARED, ADES_AUX_RESULTS);
	memset16(live->redundant_aux, ADES_CLEARED, ADES_PINS);
	memset16(&live->aux[ADES_VD], ADES_NEVER_CONVERTED, 3);
	live->aux[ADES_ITMP] = ADES_NEVER_CONVERTED;
	live->mismatches = 0xffff;
	live->flags = 0xdbff;
	live->over_under = U32_MAX;
	live->count = 0;
	live->quarters = 0;
	live->oscillator_count = 0;
	memset(ac->comm, 0xff, sizeof(ac->comm));
	ac->counter = 0;
	ac->acting = false;
	ac->sda_low = false;
	ac->extended = false;
	stop_converters(ac);
	ades_sim_default_config(ac, t);
	adbms2950_sim_reset(ac);
}

void ades_sim_sleep(struct ades_chip *ac, bool power_up, ktime_t t)
{
	reset_registers(ac, power_up, t);
	bms_sim_isospi_power_down(&ac->ades->chain, ac->chip->index);
}

/* With the timer running, the chip goes on discharging instead of sleeping. */
void ades_sim_watchdog(struct bms_sim_chip *chip, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);

	/* That part does not sleep. */
	if (ac->is_adbms2950)
		return;

	if (ac->timer_due == BMS_SIM_NEVER) {
		ades_sim_sleep(ac, false, t);
		return;
	}

	ac->extended = true;
	stop_converters(ac);
	ades_sim_update_switches(ac, t);
}

static void expire_timer(struct ades_chip *ac, ktime_t t)
{
	ac->timer_due = BMS_SIM_NEVER;
	memset(ac->pwm, 0, sizeof(ac->pwm));
	memset(&ac->cfgb[4], 0, 2);
	/* Only the timer has kept it from sleeping. */
	if (ac->extended)
		reset_registers(ac, false, t);
}

void ades_sim_advance(struct bms_sim_chip *chip, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);
	ktime_t next;

	/* Only these move switches, so only they must take turns with the cell conversions. */
	while ((next = min3(ac->s_due, ac->pwm_due, ac->timer_due)) <= t) {
		ades_sim_run_cells(ac, next);
		if (next == ac->s_due)
			ades_sim_convert_s(ac);
		else if (next == ac->timer_due)
			expire_timer(ac, next);
		ades_sim_update_switches(ac, next);
	}

	ades_sim_run_cells(ac, t);
	ades_sim_run_aux(ac, t);
	ades_sim_raise_flags(ac);
}

static ktime_t cells_end(ktime_t due, u16 command)
{
	if (due == BMS_SIM_NEVER)
		return 0;

	return command & ADES_CONTINUOUS ? BMS_SIM_NEVER : due;
}

static ktime_t sweep_end(const struct ades_sweep *sweep)
{
	if (sweep->due == BMS_SIM_NEVER)
		return 0;

	return sweep->due + (sweep->last - sweep->next) * sweep->step_ns;
}

/* When the last of these converters will have finished; 0 if none is running. */
ktime_t ades_sim_busy_until(const struct ades_chip *ac, unsigned int converters)
{
	ktime_t end = 0;

	if (converters & ADES_C_ADC)
		end = cells_end(ac->c_due, ac->c_command);
	if (converters & ADES_S_ADC)
		end = max(end, cells_end(ac->s_due, ac->s_command));
	if (converters & ADES_AUX_ADC)
		end = max(end, sweep_end(&ac->aux));
	if (converters & ADES_AUX2_ADC)
		end = max(end, sweep_end(&ac->aux2));

	return end;
}
