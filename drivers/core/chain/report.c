// SPDX-License-Identifier: GPL-2.0-only
/* What a chip driver reports while it scans or tests */

#include "report.h"

static unsigned int bms_bank_size(const struct bms_chip_info *info, enum bms_bank bank)
{
	return bank == BMS_CELLS ? info->num_cells :
	       bank == BMS_PINS ? info->num_pins : info->num_extras;
}

/* Where a bank's readings start; with one chip too many, how many there are in all */
static unsigned int bms_bank_start(const struct bms_chip_info *info, unsigned int chip,
				   enum bms_bank bank)
{
	unsigned int start = chip * (info->num_cells + info->num_pins + info->num_extras);

	while (bank--)
		start += bms_bank_size(info, bank);

	return start;
}

int bms_reports_init(struct bms_monitor *mon)
{
	unsigned int count = bms_bank_start(mon->chain.info, mon->chain.num_chips, 0);
	struct bms_reports *reports = mon->reports;

	reports->open = &reports->scan;
	reports->scan.readings = devm_kcalloc(mon->chain.dev, 2 * count, sizeof(struct bms_reading),
					      GFP_KERNEL);
	if (!reports->scan.readings)
		return -ENOMEM;
	reports->test.readings = reports->scan.readings + count;

	return 0;
}

/* From now on the driver writes to @report. */
void bms_report_open(struct bms_monitor *mon, struct bms_report *report, bool clear)
{
	mon->reports->open = report;
	if (!clear)
		return;

	*report = (struct bms_report){ .readings = report->readings };
	memset(report->readings, 0, sizeof(*report->readings) *
	       bms_bank_start(mon->chain.info, mon->chain.num_chips, 0));
}

const struct bms_reading *bms_reading(const struct bms_monitor *mon,
				      const struct bms_report *report,
				      const struct bms_input *input)
{
	return &report->readings[bms_bank_start(mon->chain.info, input->chip, input->bank) +
				 input->index];
}

/* Any report counts as the chip's answer. */
static struct bms_reading *bms_answer(struct bms_chain *chain, unsigned int chip,
				      enum bms_bank bank)
{
	struct bms_report *report = to_bms_monitor(chain)->reports->open;

	report->answered |= BIT(chip);

	return &report->readings[bms_bank_start(chain->info, chip, bank)];
}

static void bms_report_code(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
			    unsigned int index, s32 code, ktime_t converted, bool railed)
{
	struct bms_report *report = to_bms_monitor(chain)->reports->open;
	struct bms_reading *reading;

	if (WARN_ON_ONCE(chip >= chain->num_chips || index >= bms_bank_size(chain->info, bank)))
		return;

	reading = &bms_answer(chain, chip, bank)[index];
	reading->code = code;
	reading->railed = railed;
	reading->time = max_t(ktime_t, converted, 1);
	report->oldest = min_not_zero(report->oldest, reading->time);
}

/**
 * bms_report() - hand over a result that is checked and known to be new
 * @chain: the chain
 * @chip: where it was measured
 * @bank: cell, pin or extra
 * @index: which of them. Inputs that were not requested are ignored
 * @code: in the bank's scale
 * @converted: ktime_get() at the conversion
 */
void bms_report(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		unsigned int index, s32 code, ktime_t converted)
{
	bms_report_code(chain, chip, bank, index, code, converted, false);
}
EXPORT_SYMBOL_NS_GPL(bms_report, BMS_NAMESPACE);

/* Likewise, for a code at the converter's end: no value, but enough to be beyond a threshold. */
void bms_report_railed(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		       unsigned int index, s32 code, ktime_t converted)
{
	bms_report_code(chain, chip, bank, index, code, converted, true);
}
EXPORT_SYMBOL_NS_GPL(bms_report_railed, BMS_NAMESPACE);

/* Add &enum bms_fault bits to the inputs in @mask. */
void bms_report_fault(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		      u32 mask, u32 faults)
{
	struct bms_reading *readings;
	unsigned long inputs = mask;
	unsigned int index;

	if (WARN_ON_ONCE(chip >= chain->num_chips))
		return;

	readings = bms_answer(chain, chip, bank);
	for_each_set_bit(index, &inputs, bms_bank_size(chain->info, bank))
		readings[index].faults |= faults;
}
EXPORT_SYMBOL_NS_GPL(bms_report_fault, BMS_NAMESPACE);

void bms_report_chip_fault(struct bms_chain *chain, unsigned int chip, u32 faults)
{
	enum bms_bank bank;

	for (bank = 0; bank < BMS_BANKS; bank++)
		bms_report_fault(chain, chip, bank, U32_MAX, faults);
}
EXPORT_SYMBOL_NS_GPL(bms_report_chip_fault, BMS_NAMESPACE);

/*
 * These requested inputs are still being converted, on every chip, and a later
 * scan will report them. They keep their last sample for a limited time.
 */
void bms_report_pending(struct bms_chain *chain, enum bms_bank bank, u32 mask)
{
	to_bms_monitor(chain)->reports->open->pending[bank] |= mask;
}
EXPORT_SYMBOL_NS_GPL(bms_report_pending, BMS_NAMESPACE);

/* Bit n of @taps is the sense wire Cn. The populated cell on either side is at fault. */
void bms_report_open_wires(struct bms_chain *chain, unsigned int chip, u32 taps)
{
	u32 cells = chain->chips[chip].used[BMS_CELLS], faulty = 0;
	unsigned long open = taps;
	unsigned int tap;

	for_each_set_bit(tap, &open, chain->info->num_cells + 1) {
		u32 below = cells & (BIT(tap) - 1), above = cells & ~below;

		if (below)
			faulty |= BIT(__fls(below));
		if (above)
			faulty |= BIT(__ffs(above));
	}

	to_bms_monitor(chain)->reports->open->open_wires[chip] |= taps;
	bms_report_fault(chain, chip, BMS_CELLS, faulty, BMS_FAULT_OPEN_WIRE);
}
EXPORT_SYMBOL_NS_GPL(bms_report_open_wires, BMS_NAMESPACE);
