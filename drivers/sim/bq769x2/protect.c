// SPDX-License-Identifier: GPL-2.0-only
/* The BQ769x2's protections, and the FETs and balancing switches that they rule. */

#include <linux/bitops.h>

#include "bq769x2.h"

#define WAKE_CURRENT		0x924b
#define PROTECTION_CONFIG	0x925f
#define ENABLED_PROTECTIONS	0x9261
#define CHG_FET_PROTECTIONS	0x9265
#define DSG_FET_PROTECTIONS	0x9269
#define BODY_DIODE_THRESHOLD	0x9273
#define CUV_THRESHOLD		0x9275
#define COV_THRESHOLD		0x9278
#define CUV_HYSTERESIS		0x927b
#define COV_HYSTERESIS		0x927c
#define OCC_THRESHOLD		0x9280
#define OCD1_THRESHOLD		0x9282
#define OCD2_THRESHOLD		0x9284
#define SCD_THRESHOLD		0x9286
#define OCC_RECOVERY		0x9288
#define OCD3_THRESHOLD		0x928a
#define OCD3_DELAY		0x928c
#define OCD_RECOVERY		0x928d
#define SCD_RECOVERY_TIME	0x9294
#define OTC_THRESHOLD		0x929a
#define OTD_THRESHOLD		0x929d
#define OTF_THRESHOLD		0x92a0
#define OTINT_THRESHOLD		0x92a3
#define UTC_THRESHOLD		0x92a6
#define UTD_THRESHOLD		0x92a9
#define UTINT_THRESHOLD		0x92ac
#define RECOVERY_TIME		0x92af
#define OCC_PACK_TOS_DELTA	0x92b0
#define HWD_DELAY		0x92b2
#define ENABLED_PF_C		0x92c2
#define CB_MIN_CELL_TEMP	0x9336
#define CB_MAX_CELL_TEMP	0x9337
#define CB_MAX_INTERNAL_TEMP	0x9338
#define CB_INTERVAL		0x9339

#define PF_FETS			BIT(1)
#define PF_FUSE			BIT(4)
#define PF_C_CMDF		BIT(7)
#define FET_SERIES		BIT(0)
#define FET_SLEEPCHG		BIT(1)
#define FET_CTRL_EN		BIT(3)
#define CB_SLEEP		BIT(2)
#define CB_NO_CMD		BIT(4)

#define CELL_STEP_UV		50600
#define SHUNT_STEP_NV		2000000
#define DELAY_STEP_NS		BMS_SIM_US(3300)

/* Bits of Safety A, B and C together */
enum {
	CUV = 2, COV, OCC, OCD1, OCD2, SCD,
	UTC, UTD, UTINT, OTC = 12, OTD, OTINT, OTF,
	HWDF = 17, OCD3 = 23,
};

struct verdict {
	bool beyond;
	bool recovered;
	s64 delay_ns;
};

static u32 safety_mask(const struct bq_sim *bq, unsigned int address)
{
	return bq_u16(bq, address) | bq_u8(bq, address + 2) << 16;
}

static void take_snapshot(struct bq_sim *bq, unsigned int bit)
{
	for (unsigned int cell = 0; cell < bq_num_channels(bq); cell++)
		bq->state.snapshots[bit - CUV][cell] = bq_sim_input_uv(bq, cell, bq->now) / 1000;
}

/* Comparators trip on time. All else, recovery too, waits for a whole @second. */
static void judge(struct bq_sim *bq, unsigned int bit, struct verdict verdict, bool second)
{
	struct bq_state *state = &bq->state;
	bool tripped = state->tripped & BIT(bit);
	ktime_t due;

	state->alerts &= ~BIT(bit);
	if (!(safety_mask(bq, ENABLED_PROTECTIONS) & BIT(bit)) ||
	    !(tripped ? verdict.recovered : verdict.beyond)) {
		state->timing &= ~BIT(bit);
		return;
	}

	if (!(state->timing & BIT(bit)))
		state->since[bit] = bq->now;
	state->timing |= BIT(bit);
	if (tripped)
		verdict.delay_ns = BQ_SECONDS(bq_u8(bq, bit == SCD ? SCD_RECOVERY_TIME :
								     RECOVERY_TIME));
	due = state->since[bit] + verdict.delay_ns;

	if (bq->now >= due && (second || !tripped)) {
		state->tripped ^= BIT(bit);
		state->timing &= ~BIT(bit);
		if (!tripped && bit <= COV)
			take_snapshot(bq, bit);
	} else if (!tripped) {
		state->alerts |= BIT(bit);
		if (bit <= SCD)
			bq->due[BQ_TIMER_TRIP] = min(bq->due[BQ_TIMER_TRIP], due);
	}
}

/* @uv is the worst cell, and @sign is 1 for a ceiling and -1 for a floor. */
static struct verdict cell_verdict(const struct bq_sim *bq, unsigned int threshold,
				   unsigned int hysteresis, int uv, int sign)
{
	int excess = sign * (uv - CELL_STEP_UV * bq_u8(bq, threshold));
	unsigned int delay = bq_u16(bq, threshold + 1);

	return (struct verdict){
		.beyond = delay && excess >= 0,
		.recovered = excess < -CELL_STEP_UV * bq_u8(bq, hysteresis),
		.delay_ns = (delay + 2) * DELAY_STEP_NS,
	};
}

static void compare_cells(struct bq_sim *bq, bool second)
{
	unsigned long used = bq_used_cells(bq);
	int lowest = INT_MAX / 2, highest = 0;
	unsigned int cell;

	for_each_set_bit(cell, &used, BQ_MAX_CELLS) {
		int uv = bq_sim_input_uv(bq, cell, bq->now);

		lowest = min(lowest, uv);
		highest = max(highest, uv);
	}
	judge(bq, CUV, cell_verdict(bq, CUV_THRESHOLD, CUV_HYSTERESIS, lowest, -1), second);
	judge(bq, COV, cell_verdict(bq, COV_THRESHOLD, COV_HYSTERESIS, highest, 1), second);
}

static struct verdict shunt_verdict(const struct bq_sim *bq, unsigned int threshold, int nv,
				    bool recovered)
{
	return (struct verdict){
		.beyond = nv > SHUNT_STEP_NV * bq_u8(bq, threshold),
		.recovered = recovered,
		.delay_ns = (bq_u8(bq, threshold + 1) + 2) * DELAY_STEP_NS,
	};
}

static void compare_current(struct bq_sim *bq, bool second)
{
	static const u16 short_circuit_mv[16] = {
		10, 20, 40, 60, 80, 100, 125, 150, 175, 200, 250, 300, 350, 400, 450, 500,
	};
	int nv = bq_sim_shunt_nv(bq), mean_ua = bq->state.adc.cc1_ua;
	bool discharging = mean_ua <= 1000 * bq_s16(bq, OCC_RECOVERY);
	bool unplugged = bq->state.adc.scanned && (bq->state.adc.stack_uv - bq->pack_uv) / 10000 >=
						  bq_s16(bq, OCC_PACK_TOS_DELTA);
	bool charging = mean_ua >= 1000 * bq_s16(bq, OCD_RECOVERY);
	struct verdict short_circuit = {
		.beyond = -nv > 1000000 * short_circuit_mv[bq_u8(bq, SCD_THRESHOLD) % 16],
		.recovered = true,
		.delay_ns = BMS_SIM_US(15) * (bq_u8(bq, SCD_THRESHOLD + 1) - 1),
	};
	struct verdict overload = {
		.beyond = mean_ua / bq_sim_user_ua(bq) <= bq_s16(bq, OCD3_THRESHOLD),
		.recovered = charging,
		.delay_ns = BQ_SECONDS(bq_u8(bq, OCD3_DELAY)),
	};

	judge(bq, OCC, shunt_verdict(bq, OCC_THRESHOLD, nv, discharging || unplugged), second);
	judge(bq, OCD1, shunt_verdict(bq, OCD1_THRESHOLD, -nv, charging), second);
	judge(bq, OCD2, shunt_verdict(bq, OCD2_THRESHOLD, -nv, charging), second);
	judge(bq, SCD, short_circuit, second);
	if (second)
		judge(bq, OCD3, overload, second);
	if (abs(bq_sim_current_ua(bq, nv)) > 1000 * bq_s16(bq, WAKE_CURRENT))
		bq_sim_wake(bq);
}

/* The threshold is followed by its delay and its recovery. */
static void judge_temperature(struct bq_sim *bq, unsigned int bit, unsigned int threshold,
			      int mdegc)
{
	int limit = bit == OTF ? 1000 * bq_u8(bq, threshold) : bq_mdegc(bq, threshold);
	int recovery = bit == OTF ? 1000 * bq_u8(bq, threshold + 2) : bq_mdegc(bq, threshold + 2);
	int sign = bit >= OTC ? 1 : -1;
	struct verdict verdict = {
		.beyond = sign * (mdegc - limit) >= 0,
		.recovered = sign * (mdegc - recovery) <= 0,
		.delay_ns = BQ_SECONDS(bq_u8(bq, threshold + 1)),
	};

	judge(bq, bit, verdict, true);
}

static void compare_temperatures(struct bq_sim *bq)
{
	struct bq_temperatures cells = bq_sim_temperatures(bq, false);
	struct bq_temperatures fets = bq_sim_temperatures(bq, true);

	judge_temperature(bq, UTINT, UTINT_THRESHOLD, bq->state.adc.die_mdegc);
	judge_temperature(bq, OTINT, OTINT_THRESHOLD, bq->state.adc.die_mdegc);
	if (fets.count)
		judge_temperature(bq, OTF, OTF_THRESHOLD, fets.highest);
	if (cells.count) {
		judge_temperature(bq, UTC, UTC_THRESHOLD, cells.lowest);
		judge_temperature(bq, UTD, UTD_THRESHOLD, cells.lowest);
		judge_temperature(bq, OTC, OTC_THRESHOLD, cells.highest);
		judge_temperature(bq, OTD, OTD_THRESHOLD, cells.highest);
	}
}

static void watch_host(struct bq_sim *bq)
{
	s64 delay_ns = BQ_SECONDS(bq_u16(bq, HWD_DELAY));

	bq->state.tripped &= ~BIT(HWDF);
	if (delay_ns && bq->now - bq->state.traffic_at >= delay_ns)
		bq->state.tripped |= safety_mask(bq, ENABLED_PROTECTIONS) & BIT(HWDF);
}

static void set_fets(struct bq_sim *bq, u32 fets)
{
	bq->fet_openings += hweight32(bq->fets & ~fets);
	bq->fets = fets;
}

/* A series FET does not leave the current to its body diode. */
static u32 with_body_diodes(const struct bq_sim *bq, u32 fets)
{
	int threshold_ua = 1000 * bq_s16(bq, BODY_DIODE_THRESHOLD);

	if (!(bq_u8(bq, BQ_FET_OPTIONS) & FET_SERIES))
		return fets;
	if (fets & BQ_FET_DSG && bq->state.adc.cc1_ua < -threshold_ua)
		return fets | BQ_FET_CHG;
	if (fets & BQ_FET_CHG && bq->state.adc.cc1_ua > threshold_ua)
		return fets | BQ_FET_DSG;

	return fets;
}

static u32 allowed_fets(const struct bq_sim *bq)
{
	u8 options = bq_u8(bq, BQ_FET_OPTIONS), status = bq->state.mfg_status;
	u32 fets = BQ_FET_CHG | BQ_FET_DSG;

	if (!bq_is_running(bq) || !(options & FET_CTRL_EN) || bq->state.shutdown_opened_fets ||
	    (bq->state.failed && bq_u16(bq, PROTECTION_CONFIG) & PF_FETS))
		return 0;

	if (!(status & BQ_MFG_FET_EN))
		fets = (status & BQ_MFG_CHG_TEST ? BQ_FET_CHG : 0) |
		       (status & BQ_MFG_PCHG_TEST ? BQ_FET_PCHG : 0) |
		       (status & BQ_MFG_DSG_TEST ? BQ_FET_DSG : 0) |
		       (status & BQ_MFG_PDSG_TEST ? BQ_FET_PDSG : 0);
	if (bq_faults(bq) & safety_mask(bq, CHG_FET_PROTECTIONS))
		fets &= ~(BQ_FET_CHG | BQ_FET_PCHG);
	if (bq_faults(bq) & safety_mask(bq, DSG_FET_PROTECTIONS))
		fets &= ~(BQ_FET_DSG | BQ_FET_PDSG);
	if (bq->mode == BQ_SLEEP && !(options & FET_SLEEPCHG))
		fets &= ~BQ_FET_CHG;

	return with_body_diodes(bq, fets & ~bq->state.fet_blocks);
}

void bq_sim_update_fets(struct bq_sim *bq, bool may_close)
{
	set_fets(bq, allowed_fets(bq) & (may_close ? U32_MAX : bq->fets));
}

/* Only these masks let the comparators open a FET without the firmware. */
static void open_fets_at_once(struct bq_sim *bq)
{
	u8 charge = bq_u8(bq, CHG_FET_PROTECTIONS), discharge = bq_u8(bq, DSG_FET_PROTECTIONS);
	u32 opening = 0;

	if (bq_faults(bq) & charge && (charge == 0x18 || charge == 0x98))
		opening |= BQ_FET_CHG;
	if (bq_faults(bq) & discharge && (discharge == 0x80 || discharge == 0xe4))
		opening |= BQ_FET_DSG;
	if (opening)
		set_fets(bq, bq->fets & (allowed_fets(bq) | ~opening));
}

static void drive_balancing(struct bq_sim *bq, u16 mask)
{
	unsigned long channels = mask;
	unsigned int channel;
	u32 cells = 0;

	if (!mask)
		bq->state.balance_run_seconds = 0;
	bq->state.balancing = mask;
	for_each_set_bit(channel, &channels, BQ_MAX_CELLS)
		cells |= BIT(bq_cell_of(bq, channel));
	bms_sim_drive_switches(bq->chip, cells, bq->now);
}

void bq_sim_balance_stop(struct bq_sim *bq)
{
	bq->state.balance_request = 0;
	drive_balancing(bq, 0);
}

static bool fault_ends_balancing(const struct bq_sim *bq)
{
	return bq->state.failed || (bq_alerts(bq) | (bq_faults(bq) & ~BIT(COV))) & 0xff;
}

static bool may_balance(const struct bq_sim *bq)
{
	struct bq_temperatures cells = bq_sim_temperatures(bq, false);

	if (!bq->state.adc.scanned || fault_ends_balancing(bq) ||
	    (bq->mode == BQ_SLEEP && !(bq_u8(bq, BQ_BALANCING_CONFIG) & CB_SLEEP)))
		return false;
	if (cells.count && (cells.lowest < bq_mdegc(bq, CB_MIN_CELL_TEMP) ||
			    cells.highest > bq_mdegc(bq, CB_MAX_CELL_TEMP)))
		return false;

	return bq->state.adc.die_mdegc <= bq_mdegc(bq, CB_MAX_INTERNAL_TEMP);
}

static void update_balancing(struct bq_sim *bq)
{
	drive_balancing(bq, may_balance(bq) ? bq->state.balance_request : 0);
}

/* Returns what is wrong with the request, or NULL. */
const char *bq_sim_balance_request(struct bq_sim *bq, u16 mask)
{
	bool outside = mask & ~bq_used_cells(bq);

	if (!bq_is_running(bq) || bq_u8(bq, BQ_BALANCING_CONFIG) & CB_NO_CMD)
		return mask ? "ignored in this mode or under CB_NO_CMD" : NULL;

	mask = outside && bq->bad_mask_voids ? 0 : mask & bq_used_cells(bq);
	bq->state.balance_request = mask;
	bq->due[BQ_TIMER_BALANCE] = bq->now + BQ_SECONDS(bq_u8(bq, CB_INTERVAL));
	if (bq->balance_at_once >= (mask ? BQ_PROMPT_ALWAYS : BQ_PROMPT_STOP))
		update_balancing(bq);

	return outside ? "the mask is outside Vcell Mode" : NULL;
}

void bq_sim_force_failure(struct bq_sim *bq)
{
	if (bq->state.mfg_status & BQ_MFG_PF_EN)
		bq->state.failed |= (bq_u8(bq, ENABLED_PF_C) & PF_C_CMDF) << 16;
}

static void protect(struct bq_sim *bq, bool second)
{
	if (!bq_is_running(bq) || !(bq->state.alarm_progress & BQ_ALARM_INITSTART))
		return;

	bq->due[BQ_TIMER_TRIP] = BMS_SIM_NEVER;
	compare_cells(bq, second);
	compare_current(bq, second);
	if (second && bq->state.adc.scanned)
		compare_temperatures(bq);
	watch_host(bq);

	bq->state.failed |= bq->raised_pf;
	if (bq->state.failed && bq_u16(bq, PROTECTION_CONFIG) & PF_FUSE)
		bq->fuse_blown = true;
	if (bq_faults(bq))
		bq_sim_wake(bq);
	if (fault_ends_balancing(bq))
		bq_sim_balance_stop(bq);
	open_fets_at_once(bq);
	bq_sim_update_alarms(bq, false);
}

/* Runs the comparators. It is enough to call this whenever an input may have changed. */
void bq_sim_compare(struct bq_sim *bq)
{
	protect(bq, false);
}

void bq_sim_protect_second(struct bq_sim *bq)
{
	unsigned long closed = bq->state.balancing;
	unsigned int cell;

	bq->state.balance_run_seconds += !!closed;
	for_each_set_bit(cell, &closed, BQ_MAX_CELLS)
		bq->state.balance_seconds[cell]++;

	protect(bq, true);
	update_balancing(bq);
}
