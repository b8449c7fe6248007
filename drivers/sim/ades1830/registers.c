// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's register groups, as they are read and written. */

#include <linux/string.h>

#include "ades1830.h"

#define REVISION		3
#define TIMER_UNIT_NS(cfgb3)	BMS_SIM_MS((cfgb3) & BIT(6) ? 16 * 60000 : 60000)

static const u16 cell_reads[ADES_VIEWS][6] = {
	[ADES_PLAIN] = { 0x004, 0x006, 0x008, 0x00a, 0x009, 0x00b },
	[ADES_AVERAGE] = { 0x044, 0x046, 0x048, 0x04a, 0x049, 0x04b },
	[ADES_FILTERED] = { 0x012, 0x013, 0x014, 0x015, 0x016, 0x017 },
	[ADES_S] = { 0x003, 0x005, 0x007, 0x00d, 0x00e, 0x00f },
};

static const u16 aux_reads[] = { 0x019, 0x01a, 0x01b, 0x01f, 0x030, 0x031 };
static const u16 redundant_aux_reads[] = { 0x01c, 0x01d, 0x01e, 0x025 };

static void put_word(u8 *data, unsigned int index, u16 word)
{
	data[2 * index] = word;
	data[2 * index + 1] = word >> 8;
}

static void put_results(const struct ades_chip *ac, u8 *data, const u16 *results,
			unsigned int count, ktime_t t)
{
	bool unpowered = ac->ades->reset_values_need_refon &&
			 (!ades_refon(ac) || t < ac->reference_up);

	for (unsigned int n = 0; n < count; n++) {
		bool empty = results[n] == ADES_CLEARED || results[n] == ADES_NEVER_CONVERTED;

		put_word(data, n, unpowered && empty ? 0 : results[n]);
	}
}

/* If @code reads one of these groups of results, fills it in. */
static bool read_group(const struct ades_chip *ac, u16 code, const u16 *codes, const u16 *results,
		       unsigned int count, u8 *data, ktime_t t)
{
	for (unsigned int first = 0; first < count; first += 3) {
		if (codes[first / 3] == code) {
			put_results(ac, data, results + first, min(count - first, 3U), t);
			return true;
		}
	}

	return false;
}

static const struct ades_results *cell_results(const struct ades_chip *ac)
{
	return ac->snapped ? &ac->frozen : &ac->live;
}

static const struct ades_results *other_results(const struct ades_chip *ac)
{
	return ac->ades->other_assumptions ? &ac->live : cell_results(ac);
}

static void read_status_c(const struct ades_chip *ac, const struct ades_results *cells,
			  const struct ades_results *other, u8 *data)
{
	put_word(data, 0, other->mismatches);
	data[2] = cells->count >> 6;
	data[3] = cells->count << 2 | cells->quarters;
	put_word(data, 2, (other->flags & ~ADES_COMP) | (ac->compare ? ADES_COMP : 0));
}

static u8 minutes_left(const struct ades_chip *ac, ktime_t t)
{
	s64 unit = TIMER_UNIT_NS(ac->cfgb[3]);

	return ac->timer_due == BMS_SIM_NEVER ? 0 : div64_s64(ac->timer_due - t + unit - 1, unit);
}

/* Returns whether @code is a read at all. Changes nothing. */
bool ades_sim_read(const struct ades_chip *ac, u16 code, u8 *data, ktime_t t)
{
	const struct ades_results *cells = cell_results(ac), *other = other_results(ac);

	memset(data, 0xff, ISOSPI_DATA_LEN);
	switch (code) {
	case RDCFGA:
		memcpy(data, ac->cfga, ISOSPI_DATA_LEN);
		data[5] = (data[5] & 15) | ac->snapped << 5 | ac->muted << 4;
		return true;
	case RDCFGB:
		memcpy(data, ac->cfgb, ISOSPI_DATA_LEN);
		data[3] = (data[3] & 0xc0) | minutes_left(ac, t);
		return true;
	case RDPWMA:
	case RDPWMB:
		memcpy(data, ac->pwm + (code == RDPWMB ? 6 : 0), code == RDPWMB ? 2 : 6);
		return true;
	case RDSID:
		for (unsigned int n = 0; n < ISOSPI_DATA_LEN; n++)
			data[n] = ades_sim_serial_number(ac) >> (BITS_PER_BYTE * n);
		return true;
	case RDSTATC:
	case RDSTATC_ERR:
		read_status_c(ac, cells, other, data);
		return true;
	case RDSTATD:
		put_word(data, 0, other->over_under);
		put_word(data, 1, other->over_under >> 16);
		data[5] = other->oscillator_count;
		return true;
	case RDSTATE:
		put_word(data, 2, REVISION << 12 | ades_sim_pin_levels(ac, t));
		return true;
	case RDCOMM:
		memcpy(data, ac->comm, ISOSPI_DATA_LEN);
		return true;
	}

	for (unsigned int view = 0; view < ADES_VIEWS; view++) {
		if (read_group(ac, code, cell_reads[view], cells->cells[view], ADES_CELLS, data, t))
			return true;
	}

	return read_group(ac, code, aux_reads, other->aux, ADES_AUX_RESULTS, data, t) ||
	       read_group(ac, code, redundant_aux_reads, other->redundant_aux, ADES_PINS, data, t);
}

static unsigned int read_all_aux(const struct ades_chip *ac, u8 *data, ktime_t t)
{
	/* The groups in RDASALL's order: the first byte taken from each, and how many */
	static const struct {
		u16 code;
		u8 first;
		u8 len;
	} pieces[] = {
		{ 0x019, 0, 6 }, { 0x01a, 0, 6 }, { 0x01b, 0, 6 }, { 0x01f, 0, 6 },
		{ 0x01c, 0, 6 }, { 0x01d, 0, 6 }, { 0x01e, 0, 6 }, { 0x025, 0, 2 },
		{ 0x030, 0, 6 }, { 0x031, 0, 6 },
		{ RDSTATC, 0, 2 }, { RDSTATC, 4, 2 }, { RDSTATD, 0, 6 }, { RDSTATE, 4, 2 },
	};
	u8 group[ISOSPI_DATA_LEN];
	unsigned int len = 0;

	for (unsigned int i = 0; i < ARRAY_SIZE(pieces); i++) {
		ades_sim_read(ac, pieces[i].code, group, t);
		memcpy(data + len, group + pieces[i].first, pieces[i].len);
		len += pieces[i].len;
	}

	return len;
}

static unsigned int read_view(const struct ades_chip *ac, enum ades_view view, u8 *data, ktime_t t)
{
	put_results(ac, data, cell_results(ac)->cells[view], ADES_CELLS, t);

	return 2 * ADES_CELLS;
}

/* Returns the length of the payload. */
unsigned int ades_sim_read_all(const struct ades_chip *ac, u16 code, u8 *data, ktime_t t)
{
	unsigned int len;

	switch (code) {
	case RDCVALL:
		return read_view(ac, ADES_PLAIN, data, t);
	case RDACALL:
		return read_view(ac, ADES_AVERAGE, data, t);
	case RDFCALL:
		return read_view(ac, ADES_FILTERED, data, t);
	case RDSALL:
		return read_view(ac, ADES_S, data, t);
	case RDCSALL:
	case RDACSALL:
		len = read_view(ac, code == RDCSALL ? ADES_PLAIN : ADES_AVERAGE, data, t);
		return len + read_view(ac, ADES_S, data + len, t);
	default:
		return read_all_aux(ac, data, t);
	}
}

void ades_sim_write(struct ades_chip *ac, u16 code, const u8 *data, ktime_t t)
{
	switch (code) {
	case WRCFGA:
		if (data[0] & ~ac->cfga[0] & BIT(7))
			ac->reference_up = t + ADES_REFUP_NS;
		memcpy(ac->cfga, data, ISOSPI_DATA_LEN);
		ades_sim_apply_cfga(ac, t);
		break;
	case WRCFGB:
		memcpy(ac->cfgb, data, ISOSPI_DATA_LEN);
		ac->timer_due = data[3] & 63 ? t + (data[3] & 63) * TIMER_UNIT_NS(data[3]) :
					       BMS_SIM_NEVER;
		break;
	case WRPWMA:
	case WRPWMB:
		memcpy(ac->pwm + (code == WRPWMB ? 6 : 0), data, ISOSPI_DATA_LEN);
		break;
	case WRCOMM:
		memcpy(ac->comm, data, ISOSPI_DATA_LEN);
		break;
	case CLRFLAG:
		ac->live.mismatches &= ~(data[0] | data[1] << 8);
		ac->live.flags &= ~(data[4] | data[5] << 8);
		break;
	case CLOVUV:
		ac->live.over_under &= ~(data[0] | data[1] << 8 | data[2] << 16 | data[3] << 24);
		break;
	}

	ades_sim_update_switches(ac, t);
}
