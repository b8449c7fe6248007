// SPDX-License-Identifier: GPL-2.0-only
/* The BQ769x2's free-running measurement loop and its coulomb counter. */

#include <linux/bitfield.h>
#include <linux/bitops.h>
#include <linux/math64.h>

#include "../common/wiring.h"
#include "bq769x2.h"

#define STACK_GAIN		0x91a2
#define LOAD_GAIN		0x91a4
#define CAPACITY_GAIN		0x91ac
#define VCELL_OFFSET		0x91b0
#define VDIV_OFFSET		0x91b2
#define DIE_OFFSET		0x91ca
#define PIN_OFFSETS		0x91cb
#define DA_CONFIGURATION	0x9303

#define DA_USER_AMPS		GENMASK(1, 0)
#define DA_CENTIVOLTS		BIT(2)
#define DA_DIE_COUNTS		BIT(3)
#define DA_DIE_IS_FET		BIT(4)
#define POWER_LOOP_SLOW		GENMASK(3, 2)
#define POWER_CB_LOOP_SLOW	GENMASK(5, 4)
#define POWER_FASTADC		BIT(6)
#define PIN_ANALOGUE		GENMASK(1, 0)
#define PIN_USE			GENMASK(3, 2)
#define PIN_RAW_COUNTS		GENMASK(5, 4)

#define LOOPS_PER_SCAN		3
#define MAX_CELL_UV		6060000
#define MAX_SHUNT_NV		247000000
/* The size of a 24-bit count */
#define CELL_COUNT_NV		722
#define THERMISTOR_COUNT_NV	358
#define INPUT_COUNT_NV		241
#define SHUNT_COUNT_PV		29560
#define REG18_COUNTS		29137

enum { USE_ADC, USE_CELL, USE_REPORT, USE_FET, USE_NONE };

static s16 to_code(s64 value, int unit)
{
	s64 half = value < 0 ? -unit / 2 : unit / 2;

	return clamp_t(s64, div_s64(value + half, unit), S16_MIN, S16_MAX);
}

static s16 to_decikelvin(int mdegc)
{
	return to_code(mdegc + BQ_ZERO_CELSIUS_MK, 100);
}

static s32 to_counts(int value, int thousandths)
{
	return clamp_t(s64, div_s64(1000LL * value, thousandths), -0x800000, 0x7fffff);
}

static void publish(struct bq_sim *bq, unsigned int reg, s16 code)
{
	bq_put(&bq->state.measured[reg], 2, code);
}

static int user_uv(const struct bq_sim *bq)
{
	return bq_u8(bq, DA_CONFIGURATION) & DA_CENTIVOLTS ? 10000 : 1000;
}

int bq_sim_user_ua(const struct bq_sim *bq)
{
	static const int units[] = { 100, 1000, 10000, 100000 };

	return units[bq_u8(bq, DA_CONFIGURATION) & DA_USER_AMPS];
}

/* A reference that is too high makes all that is measured against it read low. */
static int against_reference(const struct bq_sim *bq, int value)
{
	return div_s64(1000LL * value, bq->reference_permille);
}

static s64 apply_gain(const struct bq_sim *bq, unsigned int address, int uv)
{
	unsigned int gain = bq_u16(bq, address);

	return gain ? div_s64((s64)uv * gain, bq_sim_trim(address)) : uv;
}

/* @nv times the float at @address, over the gain that reads true on 1 milliohm */
static s64 apply_float_gain(const struct bq_sim *bq, unsigned int address, int nv)
{
	u32 bits = bq_u16(bq, address) | (u32)bq_u16(bq, address + 2) << 16;
	u64 mantissa = (bits & GENMASK(22, 0)) | BIT(23);
	int exponent = FIELD_GET(GENMASK(30, 23), bits) - 127 - 23;
	s64 product = mul_u64_u32_div(mantissa * abs(nv), 10000, bq->gain_constant);

	product = exponent < 0 ? product >> min(-exponent, 63) : product << min(exponent, 10);

	return (nv < 0) != bits >> 31 ? -product : product;
}

int bq_sim_shunt_nv(const struct bq_sim *bq)
{
	s64 nv = div_s64((s64)bq->chip->pack->current_ua * bq->shunt_uohm, 1000);

	return clamp_t(s64, nv, -INT_MAX, INT_MAX);
}

static int converted_shunt_nv(const struct bq_sim *bq)
{
	return clamp(bq_sim_shunt_nv(bq), -MAX_SHUNT_NV, MAX_SHUNT_NV);
}

int bq_sim_current_ua(const struct bq_sim *bq, int shunt_nv)
{
	return clamp_t(s64, apply_float_gain(bq, BQ_CC_GAIN, shunt_nv), -INT_MAX, INT_MAX);
}

/* The taps from a cell's top to the bottom of the next cell are one wire. */
static bool top_is_open(const struct bms_sim_chip *chip, unsigned int cell)
{
	u32 above = chip->populated & ~GENMASK(cell, 0);

	return chip->open_wires & GENMASK(above ? __ffs(above) : BQ_MAX_CELLS, cell + 1);
}

/* The open-wire check drains a floating tap to the one below, and the next input sees both. */
int bq_sim_input_uv(const struct bq_sim *bq, unsigned int channel, ktime_t moment)
{
	const struct bms_sim_chip *chip = bq->chip;
	unsigned int cell = bq_cell_of(bq, channel);
	u32 below = chip->populated & (BIT(cell) - 1);
	int uv = bms_sim_cell_uv(chip, cell, moment);

	if (!(bq->channels & BIT(channel)))
		return 0;
	if (!chip->open_wires || !(chip->populated & BIT(cell)))
		return uv;
	if (top_is_open(chip, cell) || (!below && chip->open_wires & GENMASK(cell, 0)))
		return 0;

	for (; below && top_is_open(chip, __fls(below)); below &= ~BIT(__fls(below)))
		uv += bms_sim_cell_uv(chip, __fls(below), moment);

	return uv;
}

static void measure_cell(struct bq_sim *bq, unsigned int cell)
{
	struct bq_adc *adc = &bq->state.adc;
	int uv = against_reference(bq, bq_sim_input_uv(bq, cell, bq->now));

	if (uv > MAX_CELL_UV)
		uv = bq->overrange_negative ? -MAX_CELL_UV : MAX_CELL_UV;
	adc->cell_uv[cell] = uv;
	adc->cell_shunt_nv[cell] = adc->shunt_nv;
	publish(bq, BQ_REG_CELLS + 2 * cell,
		to_code(apply_gain(bq, BQ_CELL_GAINS + 2 * cell, uv) -
			1000 * bq_s16(bq, VCELL_OFFSET), 1000));
}

/* The stack, PACK and LD take turns. */
static void measure_divider(struct bq_sim *bq)
{
	static const u16 gains[LOOPS_PER_SCAN] = { STACK_GAIN, BQ_PACK_GAIN, LOAD_GAIN };
	struct bq_adc *adc = &bq->state.adc;
	int uv = adc->third == 1 ? bq->pack_uv : bq->load_uv;

	if (!adc->third) {
		uv = 0;
		for (unsigned int cell = 0; cell < bq->chip->pack->part->cells; cell++)
			uv += bms_sim_cell_uv(bq->chip, cell, adc->loop_at);
		adc->stack_uv = uv;
		uv += bq->stack_error_uv;
	}
	uv = against_reference(bq, uv);
	publish(bq, BQ_REG_STACK + 2 * adc->third,
		to_code(apply_gain(bq, gains[adc->third], uv) -
			user_uv(bq) * bq_s16(bq, VDIV_OFFSET), user_uv(bq)));
}

static void measure_die(struct bq_sim *bq)
{
	bq->state.adc.die_mdegc = bq->chip->die_mdegc + 100 * (s8)bq_u8(bq, DIE_OFFSET);
	publish(bq, BQ_REG_DIE, to_decikelvin(bq->state.adc.die_mdegc));
}

static unsigned int pin_use(const struct bq_sim *bq, unsigned int pin)
{
	u8 config = bq_u8(bq, BQ_PIN_CONFIGS + pin);

	return (config & PIN_ANALOGUE) == PIN_ANALOGUE ? FIELD_GET(PIN_USE, config) : USE_NONE;
}

static void measure_pin(struct bq_sim *bq, unsigned int pin)
{
	struct bq_adc *adc = &bq->state.adc;
	enum bms_sim_sensor sensor;
	int mdegc;

	adc->pin_uv[pin] = bms_sim_pin_uv(bq->chip, pin, adc->loop_at, bq->now);
	if (pin_use(bq, pin) == USE_ADC) {
		adc->pin_code[pin] = to_code(adc->pin_uv[pin], 1000);
		publish(bq, BQ_REG_PINS + 2 * pin, adc->pin_code[pin]);
		return;
	}

	sensor = bms_sim_pin_mdegc(bq->chip, pin, adc->loop_at, &mdegc);
	if (sensor != BMS_SIM_SENSOR_OK)
		mdegc = sensor == BMS_SIM_SENSOR_OPEN ? bq->open_mdegc : bq->short_mdegc;
	adc->pin_mdegc[pin] = mdegc + 100 * (s8)bq_u8(bq, PIN_OFFSETS + pin);

	if ((bq_u8(bq, BQ_PIN_CONFIGS + pin) & PIN_RAW_COUNTS) == PIN_RAW_COUNTS)
		adc->pin_code[pin] = to_counts(adc->pin_uv[pin], THERMISTOR_COUNT_NV) >> 8;
	else
		adc->pin_code[pin] = to_decikelvin(adc->pin_mdegc[pin]);
}

static void measure_next_pin(struct bq_sim *bq)
{
	for (unsigned int tries = 0; tries < BQ_PINS; tries++) {
		unsigned int pin = bq->state.adc.next_pin++ % BQ_PINS;

		if (pin_use(bq, pin) != USE_NONE) {
			measure_pin(bq, pin);
			return;
		}
	}
}

static void publish_pins(struct bq_sim *bq)
{
	for (unsigned int pin = 0; pin < BQ_PINS; pin++)
		publish(bq, BQ_REG_PINS + 2 * pin, pin_use(bq, pin) == USE_NONE ?
			bq->unused_pin_code : bq->state.adc.pin_code[pin]);
}

static void add_temperature(struct bq_temperatures *all, int mdegc)
{
	all->lowest = all->count ? min(all->lowest, mdegc) : mdegc;
	all->highest = all->count ? max(all->highest, mdegc) : mdegc;
	all->sum += mdegc;
	all->count++;
}

struct bq_temperatures bq_sim_temperatures(const struct bq_sim *bq, bool of_fets)
{
	u8 config = bq_u8(bq, DA_CONFIGURATION);
	struct bq_temperatures all = {};

	for (unsigned int pin = 0; pin < BQ_PINS; pin++) {
		if (pin_use(bq, pin) == (of_fets ? USE_FET : USE_CELL))
			add_temperature(&all, bq->state.adc.pin_mdegc[pin]);
	}
	if (config & DA_DIE_COUNTS && of_fets == !!(config & DA_DIE_IS_FET))
		add_temperature(&all, bq->state.adc.die_mdegc);

	return all;
}

static unsigned int count_slots(const struct bq_sim *bq)
{
	unsigned int pins = 0;

	for (unsigned int pin = 0; pin < BQ_PINS; pin++)
		pins += pin_use(bq, pin) != USE_NONE;

	return bq_num_channels(bq) + 2 +
	       (bq->pins_spread ? DIV_ROUND_UP(pins, LOOPS_PER_SCAN) : min(pins, 3U));
}

static s64 slot_ns(const struct bq_sim *bq)
{
	return (bq_u16(bq, BQ_POWER_CONFIG) & POWER_FASTADC ? 1500 : 3000) * bq->clock_permille;
}

/* From the start of one loop to that of the next, in NORMAL mode */
s64 bq_sim_loop_ns(const struct bq_sim *bq)
{
	u16 config = bq_u16(bq, BQ_POWER_CONFIG);
	unsigned int slow = bq->chip->driven ? FIELD_GET(POWER_CB_LOOP_SLOW, config) :
					       FIELD_GET(POWER_LOOP_SLOW, config);

	return count_slots(bq) * slot_ns(bq) << slow;
}

/* Gives up the present loop, and starts a full scan at @t. */
void bq_sim_adc_start(struct bq_sim *bq, ktime_t t)
{
	bq->state.adc.third = 0;
	bq->due[BQ_TIMER_SLOT] = BMS_SIM_NEVER;
	bq->due[BQ_TIMER_LOOP] = t;
}

void bq_sim_adc_loop(struct bq_sim *bq)
{
	struct bq_adc *adc = &bq->state.adc;

	if (bms_sim_drops(bq->chip, BMS_SIM_DROP_CONVERSION)) {
		bq->due[BQ_TIMER_LOOP] = bq->now + bq_sim_loop_ns(bq);
		return;
	}

	bq->chip->conversions++;
	adc->slot = 0;
	adc->slots = count_slots(bq);
	adc->slot_ns = slot_ns(bq);
	adc->loop_at = bq->now;
	adc->loop_ends_at = bq->now + adc->slots * adc->slot_ns;
	bq->due[BQ_TIMER_SLOT] = bq->now + adc->slot_ns;
}

static void end_loop(struct bq_sim *bq)
{
	struct bq_adc *adc = &bq->state.adc;
	ktime_t next = adc->loop_at + bq_sim_loop_ns(bq);
	bool full = ++adc->third == LOOPS_PER_SCAN;

	if (full) {
		if (!adc->scanned || bq->mode == BQ_SLEEP)
			publish_pins(bq);
		adc->scanned = true;
		adc->third = 0;
	}
	if (bq->mode == BQ_SLEEP)
		next = !full ? bq->now : bq->now + BQ_SECONDS(bq_u8(bq, BQ_VOLTAGE_TIME)) -
					 LOOPS_PER_SCAN * (bq->now - adc->loop_at);

	bq->due[BQ_TIMER_LOOP] = max(next, bq->now);
	bq_sim_note_event(bq, BQ_ALARM_ADSCAN | (full ? BQ_ALARM_FULLSCAN : 0));
	bq_sim_compare(bq);
}

void bq_sim_adc_slot(struct bq_sim *bq)
{
	struct bq_adc *adc = &bq->state.adc;
	unsigned int slot = adc->slot++;

	adc->shunt_nv = converted_shunt_nv(bq);
	publish(bq, BQ_REG_CURRENT,
		to_code(apply_float_gain(bq, BQ_CC_GAIN, adc->shunt_nv), bq_sim_user_ua(bq)));

	if (slot < bq_num_channels(bq))
		measure_cell(bq, slot);
	else if (slot == bq_num_channels(bq))
		measure_divider(bq);
	else if (slot > bq_num_channels(bq) + 1)
		measure_next_pin(bq);
	else if (!adc->third)
		measure_die(bq);

	if (adc->slot < adc->slots)
		bq->due[BQ_TIMER_SLOT] = bq->now + adc->slot_ns;
	else
		end_loop(bq);
}

/* Must be called before the current changes. */
void bq_sim_adc_integrate(struct bq_sim *bq)
{
	struct bq_adc *adc = &bq->state.adc;
	s64 us = ktime_us_delta(bq->now, adc->integrated_to);

	if (us > 0 && bq_is_running(bq)) {
		adc->integral += us * converted_shunt_nv(bq);
		adc->integrated_to += BMS_SIM_US(us);
	}
}

void bq_sim_adc_tick(struct bq_sim *bq)
{
	struct bq_adc *adc = &bq->state.adc;
	int mean_nv;

	bq_sim_adc_integrate(bq);
	mean_nv = div_s64(adc->integral, BQ_TICK_US);
	adc->integral = 0;
	adc->cc1_ua = bq_sim_current_ua(bq, mean_nv);
	/* Capacity Gain holds the factor from a current to a tick's share of 2^-32 hours. */
	bq->state.charge += div_s64(apply_float_gain(bq, CAPACITY_GAIN, mean_nv),
				    bq_sim_user_ua(bq));
	if (adc->scanned)
		publish_pins(bq);
}

static void cell_counts(const struct bq_adc *adc, unsigned int first, u8 *block)
{
	for (unsigned int cell = first; cell < first + 4; cell++, block += 8) {
		bq_put(block, 4, to_counts(adc->cell_uv[cell], CELL_COUNT_NV));
		bq_put(block + 4, 4, to_counts(adc->cell_shunt_nv[cell], SHUNT_COUNT_PV));
	}
}

static void pin_counts(const struct bq_sim *bq, unsigned int pin, unsigned int end, u8 *block)
{
	for (; pin < end; pin++, block += 4)
		bq_put(block, 4, to_counts(bq->state.adc.pin_uv[pin], pin_use(bq, pin) == USE_ADC ?
					   INPUT_COUNT_NV : THERMISTOR_COUNT_NV));
}

static void summary(const struct bq_sim *bq, u8 *block)
{
	struct bq_temperatures cells = bq_sim_temperatures(bq, false);
	struct bq_temperatures fets = bq_sim_temperatures(bq, true);
	const struct bq_adc *adc = &bq->state.adc;
	int lowest = INT_MAX, highest = INT_MIN, sum = 0;
	unsigned long used = bq_used_cells(bq);
	unsigned int cell;

	for_each_set_bit(cell, &used, BQ_MAX_CELLS) {
		lowest = min(lowest, adc->cell_uv[cell]);
		highest = max(highest, adc->cell_uv[cell]);
		sum += adc->cell_uv[cell];
	}
	bq_put(block, 2, to_code(against_reference(bq, REG18_COUNTS), 1));
	bq_put(block + 2, 2, bq->vss_counts);
	bq_put(block + 4, 2, to_code(highest, 1000));
	bq_put(block + 6, 2, to_code(lowest, 1000));
	bq_put(block + 8, 2, to_code(sum, bq->sum_in_centivolts ? 10000 : user_uv(bq)));
	if (fets.count)
		bq_put(block + 12, 2, to_decikelvin(fets.highest));
	if (cells.count) {
		bq_put(block + 10, 2, to_decikelvin(cells.sum / cells.count));
		bq_put(block + 14, 2, to_decikelvin(cells.highest));
		bq_put(block + 16, 2, to_decikelvin(cells.lowest));
		bq_put(block + 18, 2, to_decikelvin(cells.sum / cells.count));
	}
	bq_put(block + 20, 2, to_code(adc->cc1_ua, bq_sim_user_ua(bq)));
	bq_put(block + 22, 2, to_code(adc->cc1_ua, bq_sim_user_ua(bq)));
	bq_put(block + 24, 4, to_counts(adc->shunt_nv, SHUNT_COUNT_PV));
	bq_put(block + 28, 4, to_counts(adc->shunt_nv, SHUNT_COUNT_PV));
}

/* Fills a block of zeros with DASTATUS @number. */
void bq_sim_adc_status(const struct bq_sim *bq, unsigned int number, u8 *block)
{
	switch (number) {
	case 1 ... 4:
		cell_counts(&bq->state.adc, 4 * (number - 1), block);
		break;
	case 5:
		summary(bq, block);
		break;
	case 6:
		bq_put(block, 4, upper_32_bits(bq->state.charge));
		bq_put(block + 4, 4, lower_32_bits(bq->state.charge));
		bq_put(block + 8, 4, div_s64(bq->now - bq->state.charge_reset_at, NSEC_PER_SEC));
		pin_counts(bq, 0, 5, block + 12);
		break;
	default:
		pin_counts(bq, 5, BQ_PINS, block);
	}
}
