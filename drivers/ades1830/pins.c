// SPDX-License-Identifier: GPL-2.0-only
/* Checking the ADES1830's pins against the second auxiliary converter, one pin at a time */

#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/math.h>
#include <linux/minmax.h>

#include "ades1830.h"

#define ADES1830_AGREEMENT_MV	9
/* A closer look holds up a scan, so one that has changed nothing is not repeated for this long. */
#define ADES1830_LOOK_MS	1000
/* On a slow host too, there must be enough conversions to show mains hum. */
#define ADES1830_LEAST_SAMPLES	5

u32 ades1830_used_pins(const struct ades1830 *ades)
{
	unsigned int chip;
	u32 pins = 0;

	for (chip = 0; chip < ades->chain->num_chips; chip++)
		pins |= ades->chain->chips[chip].used[BMS_PINS];

	return pins;
}

/* Give the turn to the next of @pins. */
void ades1830_choose_pin(struct ades1830 *ades, u32 pins)
{
	u32 later = pins & ~GENMASK(ades->pin_check.pin, 0);

	if (pins && !ades->pin_check.in_doubt)
		ades->pin_check.pin = __ffs(later ?: pins);
}

/*
 * Convert the pin again and again while the second converter takes it once. Takes the
 * chips without all results out of *chips, and returns those of the rest on which the
 * converters are further apart than the pin has moved.
 */
static u32 ades1830_look_closely(struct ades1830 *ades, unsigned int pin, u32 *chips)
{
	s16 lowest[BMS_MAX_CHIPS], highest[BMS_MAX_CHIPS];
	unsigned int sample, chip;
	ktime_t end = KTIME_MAX;
	bool is_last = false;
	u32 apart = 0;

	ades->doubted = 0;
	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	for (sample = 0; !is_last; sample++) {
		is_last = sample + 1 >= ADES1830_LEAST_SAMPLES && ktime_get() >= end;
		if (sample == 1)
			isospi_queue_command(&ades->link, ADES1830_ADAX2 | (pin + 1));
		isospi_queue_command(&ades->link, ADES1830_ADAX | (pin + 1));
		ades1830_send(ades);
		if (sample == 1)
			end = ktime_add_us(ktime_get(), ADES1830_S_US - ADES1830_C_US);
		ades1830_wait_us(ades, ADES1830_C_US);

		*chips &= ades1830_read(ades, ades1830_read_command(ADES1830_AUX, pin / 3));
		bms_for_each_chip(chip, ades->chain, *chips) {
			s16 code = isospi_word(&ades->blocks[chip], pin % 3);

			lowest[chip] = sample ? min(lowest[chip], code) : code;
			highest[chip] = sample ? max(highest[chip], code) : code;
		}
	}
	*chips &= ades1830_read_set(ades, ADES1830_AUX2, BIT(pin));

	/* The samples may have missed the peaks, so their spread is allowed once more. */
	bms_for_each_chip(chip, ades->chain, *chips) {
		int allowed = highest[chip] - lowest[chip] + ADES1830_CODES(ADES1830_AGREEMENT_MV);
		s16 second = ades->results[ADES1830_AUX2].codes[chip][pin];

		if (second < lowest[chip] - allowed || second > highest[chip] + allowed)
			apart |= BIT(chip);
	}

	return apart;
}

/* Of @chips, the pin's converters disagree on those in @apart. Returns whether that is news. */
static bool ades1830_judge_pin(struct ades1830 *ades, unsigned int pin, u32 chips, u32 apart)
{
	bool changed = false;
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, chips) {
		struct ades1830_chip *its = &ades->chips[chip];

		if (!(apart & BIT(chip)) == !(its->disagreeing_pins & BIT(pin)))
			continue;

		changed = true;
		its->disagreeing_pins ^= BIT(pin);
		if (apart & BIT(chip))
			dev_warn_ratelimited(ades->chain->dev,
					     "chip %u: the two converters of GPIO%u disagree\n",
					     chip, pin + 1);
	}

	return changed;
}

static u32 ades1830_chips_using(const struct ades1830 *ades, unsigned int pin)
{
	unsigned int chip;
	u32 chips = 0;

	for (chip = 0; chip < ades->chain->num_chips; chip++)
		if (ades->chain->chips[chip].used[BMS_PINS] & BIT(pin))
			chips |= BIT(chip);

	return chips;
}

/* After a round. Its converters took the pin up to 10 ms apart, so a difference proves nothing. */
void ades1830_compare_pin(struct ades1830 *ades)
{
	const struct ades1830_results *second = &ades->results[ADES1830_AUX2];
	const struct ades1830_results *first = &ades->results[ADES1830_AUX];
	unsigned int pin = ades->pin_check.pin, chip;
	u32 chips = ades1830_chips_using(ades, pin) & first->valid[pin] & second->valid[pin];
	u32 differing = 0, apart;

	bms_for_each_chip(chip, ades->chain, chips)
		if (abs(first->codes[chip][pin] - second->codes[chip][pin]) >
		    ADES1830_CODES(ADES1830_AGREEMENT_MV))
			differing |= BIT(chip);

	/* The converter that has recovered here may have done so on the other pins too. */
	if (ades1830_judge_pin(ades, pin, chips & ~differing, 0)) {
		ades->pin_check.in_doubt = false;
		return;
	}

	ades->pin_check.in_doubt = differing && ktime_get() < ades->pin_check.next_look;
	if (!differing || ades->pin_check.in_doubt)
		return;

	apart = ades1830_look_closely(ades, pin, &differing);
	if (!ades1830_judge_pin(ades, pin, differing, apart))
		ades->pin_check.next_look = ktime_add_ms(ktime_get(), ADES1830_LOOK_MS);
}

static u32 ades1830_disagreeing_pins(const struct ades1830 *ades)
{
	unsigned int chip;
	u32 pins = 0;

	for (chip = 0; chip < ades->chain->num_chips; chip++)
		pins |= ades->chips[chip].disagreeing_pins;

	return pins;
}

/* Without a round's first look, a finding takes two of these. Returns the chips with a verdict. */
static u32 ades1830_check_pin(struct ades1830 *ades, unsigned int pin, u32 chips)
{
	u32 apart = ades1830_look_closely(ades, pin, &chips);

	if (apart && !(ades1830_disagreeing_pins(ades) & BIT(pin)))
		apart &= ades1830_look_closely(ades, pin, &chips);
	ades1830_judge_pin(ades, pin, chips & ades1830_chips_using(ades, pin), apart);

	return chips;
}

static u32 ades1830_try_converters(struct bms_chain *chain, u32 chips, const void *pin)
{
	return ades1830_check_pin(chain->priv, *(const unsigned int *)pin, chips);
}

/* A board with multiplexers has no rounds, so its tests check the pins: @all, or one in turn. */
void ades1830_test_pins(struct ades1830 *ades, bool all)
{
	u64 ns = (ADES1830_S_US + ADES1830_C_US) * NSEC_PER_USEC + 4 * ades1830_read_ns(ades);
	unsigned long pins = ades1830_used_pins(ades);
	unsigned int pin;

	ades1830_choose_pin(ades, pins);
	if (!all)
		pins &= BIT(ades->pin_check.pin);
	for_each_set_bit(pin, &pins, ADES1830_PINS)
		isospi_run_piece(&ades->test, ns, ades1830_try_converters, &pin);
}

/* And its scans check those of their @pins that have a finding, so that the finding can pass. */
void ades1830_recheck_pins(struct ades1830 *ades, u32 pins)
{
	u32 disagreeing = pins & ades1830_disagreeing_pins(ades);

	if (!disagreeing || ktime_get() < ades->pin_check.next_look)
		return;

	ades1830_choose_pin(ades, disagreeing);
	ades1830_check_pin(ades, ades->pin_check.pin, U32_MAX);
	if (ades1830_disagreeing_pins(ades) & BIT(ades->pin_check.pin))
		ades->pin_check.next_look = ktime_add_ms(ktime_get(), ADES1830_LOOK_MS);
}
