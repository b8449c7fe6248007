// SPDX-License-Identifier: GPL-2.0-only
/* The chip's protections and permanent fails, as names and events */

#include "bq769x2.h"

enum bq769x2_subject {
	BQ769X2_OF_PACK,
	BQ769X2_OF_CELL,
	BQ769X2_OF_CURRENT,
	BQ769X2_OF_DIE,
	BQ769X2_OF_THERMISTOR,
};

struct bq769x2_fault {
	const char *name;
	enum bq769x2_subject subject;
	enum iio_event_direction direction;
};

/* COV and COVL */
#define BQ769X2_COV_BITS	(BIT(3) | BIT(20))

#define HIGH(name, subject)	{ name, BQ769X2_OF_##subject, IIO_EV_DIR_RISING }
#define LOW(name, subject)	{ name, BQ769X2_OF_##subject, IIO_EV_DIR_FALLING }
#define OTHER(name)		{ name, BQ769X2_OF_PACK, IIO_EV_DIR_EITHER }

/* By bit, eight to a register. A discharge is a negative current. */
static const struct bq769x2_fault bq769x2_faults[BQ769X2_FAULT_KINDS][32] = {
	[BQ769X2_SAFETY] = {
		[2] = LOW("cuv", CELL), HIGH("cov", CELL), HIGH("occ", CURRENT),
		LOW("ocd1", CURRENT), LOW("ocd2", CURRENT), LOW("scd", CURRENT),
		[8] = LOW("utc", THERMISTOR), LOW("utd", THERMISTOR), LOW("utint", DIE),
		[12] = HIGH("otc", THERMISTOR), HIGH("otd", THERMISTOR), HIGH("otint", DIE),
		HIGH("otf", THERMISTOR),
		[17] = OTHER("hwdf"), OTHER("pto"),
		[20] = HIGH("covl", CELL), LOW("ocdl", CURRENT), LOW("scdl", CURRENT),
		LOW("ocd3", CURRENT),
	},
	[BQ769X2_PERMANENT] = {
		OTHER("suv"), OTHER("sov"), OTHER("socc"), OTHER("socd"), OTHER("sot"),
		[6] = OTHER("sotf"), OTHER("cudep"),
		OTHER("cfetf"), OTHER("dfetf"), OTHER("2lvl"), OTHER("vimr"), OTHER("vima"),
		[15] = OTHER("scdl"),
		OTHER("otpf"), OTHER("drmf"), OTHER("irmf"), OTHER("lfof"), OTHER("vref"),
		OTHER("vssf"), OTHER("hwmx"), OTHER("cmdf"),
		OTHER("tosf"),
	},
};

/* The chip does not say which input tripped, so it is the highest or lowest; -1 if unknown. */
static int bq769x2_find_extreme(struct bq769x2 *bq, enum bms_bank bank, bool highest)
{
	unsigned long inputs = bq->chain->chips[0].used[bank];
	__le16 snapshot[BQ769X2_CELLS];
	int found = -1, i;
	s32 code, best = 0;

	if (bank == BMS_PINS)
		inputs &= bq->chain->divider_pins;
	else if (bq769x2_fetch(bq, highest ? BQ769X2_COV_SNAPSHOT : BQ769X2_CUV_SNAPSHOT, snapshot,
			       fls(bq->part->channels) * sizeof(*snapshot)))
		return -1;

	for_each_set_bit(i, &inputs, BQ769X2_CELLS) {
		code = S32_MIN;
		if (bank == BMS_PINS)
			bq769x2_read_pin(bq, i, &code);
		else
			code = (s16)le16_to_cpu(snapshot[bq769x2_channel_of(bq, i)]);

		if (code != S32_MIN && (found < 0 || (highest ? code > best : code < best))) {
			found = i;
			best = code;
		}
	}

	return found;
}

static void bq769x2_announce(struct bq769x2 *bq, const struct bq769x2_fault *fault)
{
	enum bms_bank bank = fault->subject == BQ769X2_OF_CELL ? BMS_CELLS :
			     fault->subject == BQ769X2_OF_THERMISTOR ? BMS_PINS : BMS_EXTRAS;
	int index = -1;

	dev_warn_ratelimited(bq->chain->dev, "the chip reports %s\n", fault->name);

	if (bank != BMS_EXTRAS)
		index = bq769x2_find_extreme(bq, bank, fault->direction == IIO_EV_DIR_RISING);
	else if (fault->subject != BQ769X2_OF_PACK)
		index = fault->subject == BQ769X2_OF_DIE ? BQ769X2_EXTRA_DIE :
							   BQ769X2_EXTRA_CURRENT;

	if (index < 0)
		bms_report_alarm(bq->chain, 0, BMS_EXTRAS, BQ769X2_EXTRA_SUM, IIO_EV_DIR_EITHER);
	else
		bms_report_alarm(bq->chain, 0, bank, index, fault->direction);
}

/* No alarm tells of a recovery, so this follows every reading of Battery Status. */
int bq769x2_read_faults(struct bq769x2 *bq)
{
	static const struct {
		const char *attribute;
		u16 summary;
		u8 reg;
		u8 count;
	} kinds[BQ769X2_FAULT_KINDS] = {
		{ "safety_status", BQ769X2_SS, BQ769X2_SAFETY_A, BQ769X2_SAFETY_WORDS },
		{ "permanent_fail_status", BQ769X2_PF, BQ769X2_PF_A, BQ769X2_PF_WORDS },
	};
	unsigned int kind, i;
	int ret;

	for (kind = 0; kind < BQ769X2_FAULT_KINDS; kind++) {
		u16 words[BQ769X2_PF_WORDS] = { };
		unsigned long faults = 0, new;

		if (bq->status & kinds[kind].summary) {
			ret = bq769x2_read(bq, kinds[kind].reg, words, kinds[kind].count);
			if (ret)
				return ret;
		}

		for (i = 0; i < kinds[kind].count; i++)
			faults |= (unsigned long)(words[i] >> 8) << (BITS_PER_BYTE * i);
		if (faults == bq->faults[kind])
			continue;

		new = faults & ~bq->faults[kind];
		bq->faults[kind] = faults;
		bms_report_protection(bq->chain, bq->faults[BQ769X2_SAFETY] & BQ769X2_COV_BITS,
				      bq->faults[BQ769X2_SAFETY] & ~BQ769X2_COV_BITS,
				      bq->faults[BQ769X2_PERMANENT]);
		for_each_set_bit(i, &new, ARRAY_SIZE(bq769x2_faults[kind]))
			if (bq769x2_faults[kind][i].name)
				bq769x2_announce(bq, &bq769x2_faults[kind][i]);
		bms_notify(bq->chain, kinds[kind].attribute);
	}

	return 0;
}

ssize_t bq769x2_emit_faults(const struct bq769x2 *bq, enum bq769x2_fault_kind kind, char *page)
{
	const struct bq769x2_fault *names = bq769x2_faults[kind];
	unsigned long faults = bq->faults[kind];
	unsigned int bit;
	int len = 0;

	for_each_set_bit(bit, &faults, ARRAY_SIZE(bq769x2_faults[0]))
		len += sysfs_emit_at(page, len, "%s%s", len ? " " : "",
				     names[bit].name ?: "unknown");

	return len + sysfs_emit_at(page, len, "%s\n", len ? "" : "ok");
}
