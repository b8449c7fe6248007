// SPDX-License-Identifier: GPL-2.0-only
/*
 * bmsctl balance
 *
 * No discharge is asked for beyond DEADLINE_S, so none outlives this program by more.
 */

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "stop.h"

#define DEADLINE_S	"5"
#define RENEW_S		1
#define DEFAULT_TIME_S	60
#define TIMER		"balance_switch_timer"
/* Under this share of the pack's mean a cell is broken, and no target for the others. */
#define LOWEST_SHARE	0.75
/* Values are doubles; this is less than any chip's step. */
#define ROUNDING_V	0.0000001

/* The cells to discharge are the pack's selected channels. */
struct balance {
	struct pack *pack;
	long long *old_timers;		/* by channel; 0 if untouched */
	bool started;
	double renewed;
};

static const char *reason_for(ssize_t error)
{
	return error == -ERANGE ? "a cell is under the floor, or its chip is too hot" :
				  "a cell cannot be measured, or its chip does not follow";
}

static int write_cells(const struct pack *pack, const char *list)
{
	ssize_t ret = iio_device_attr_write(pack->device, "balance_cells", list);

	if (ret >= 0)
		return STATUS_OK;
	if (ret != -ERANGE && ret != -EIO)
		return pack_fail(pack, ret, "switch the cells");

	if (*list == '\n')
		fail("a chip does not confirm that its switches are open. Its watchdog opens them");
	else
		fail("the driver refuses: %s. dmesg has more", reason_for(ret));
	return STATUS_FAULT;
}

static int shorten_timer(struct balance *balance, const struct channel *cell)
{
	long long *old = &balance->old_timers[cell - balance->pack->channels], seconds;
	ssize_t ret;

	if (*old)
		return STATUS_OK;

	ret = iio_channel_attr_read_longlong(cell->iio, TIMER, &seconds) ?:
	      iio_channel_attr_write(cell->iio, TIMER, DEADLINE_S);
	if (ret < 0)
		return pack_fail(balance->pack, ret, "set a cell's timer");
	*old = seconds;
	return STATUS_OK;
}

/* Start or renew the selected cells, all or none, and stop the others. */
static int apply(struct balance *balance)
{
	char list[ATTRIBUTE_SIZE] = "";
	size_t length = 0;

	for (struct channel *cell = balance->pack->channels; cell->iio; cell++) {
		if (!cell->selected)
			continue;
		if (shorten_timer(balance, cell))
			return STATUS_ERROR;
		if (length > sizeof(list) - 16)
			return fail("too many cells at once");
		length += sprintf(list + length, "%s%u", length ? "," : "", cell->bit);
	}
	list[length] = '\n';

	balance->started = true;
	balance->renewed = now();
	return write_cells(balance->pack, list);
}

/* So that what the driver has ended is not taken up again at once */
static int check_running(struct balance *balance)
{
	if (pack_read_balancing(balance->pack))
		return STATUS_ERROR;

	for (struct channel *cell = balance->pack->channels; cell->iio; cell++) {
		if (cell->selected && !cell->balancing) {
			fail("the discharge of %s has been ended, so all are stopped", cell->label);
			inform("dmesg names the reason, if it was the floor, heat or a fault");
			return STATUS_FAULT;
		}
	}
	return STATUS_OK;
}

static int renew_if_due(struct balance *balance)
{
	if (!balance->started || now() < balance->renewed + RENEW_S)
		return STATUS_OK;
	return check_running(balance) ?: apply(balance);
}

static int count_selected(const struct pack *pack)
{
	int count = 0;

	for (struct channel *cell = pack->channels; cell->iio; cell++)
		count += cell->selected;
	return count;
}

static int balance_named(struct balance *balance, double seconds)
{
	int status = apply(balance), count = count_selected(balance->pack);
	double end = now() + seconds;

	if (status)
		return status;

	printf("Discharging %d cell%s for %g s. Ctrl-C stops.\n", count, plural(count), seconds);
	fflush(stdout);
	while (!status) {
		sleep_until(fmin(balance->renewed + RENEW_S, end));
		if (stop_requests())
			return STATUS_FAULT;
		if (now() >= end)
			return check_running(balance);
		status = renew_if_due(balance);
	}
	return status;
}

/* A large pack on a slow link takes longer to read than a discharge lasts. */
static int measure_cells(struct balance *balance, struct range *range)
{
	struct pack *pack = balance->pack;
	double faults;
	int status;

	if (pack_read_number(pack, "fault_count", &faults))
		return STATUS_ERROR;

	*range = (struct range){ };
	for (struct channel *cell = pack->channels; cell->iio; cell++) {
		if (cell->kind != KIND_CELL)
			continue;

		status = renew_if_due(balance) ?: channel_measure(pack, cell, faults);
		if (status || stop_requests())
			return status ?: STATUS_FAULT;
		if (isnan(cell->value) || has_word(cell->faults, "undervoltage")) {
			fail("%s is at fault (%s), so no target is safe. Try 'bmsctl diagnose'",
			     cell->label, cell->faults);
			return STATUS_FAULT;
		}
		range_add(range, cell);
	}

	if (range->min->value < LOWEST_SHARE * range->sum / pack->num_cells) {
		fail("%s has %.3f V and looks broken. The others are not drained to match it",
		     range->min->label, range->min->value);
		return STATUS_FAULT;
	}
	return STATUS_OK;
}

static int higher_on_chip(const struct pack *pack, const struct channel *cell)
{
	int count = 0;

	for (struct channel *other = pack->channels; other->iio; other++)
		if (other->kind == KIND_CELL && other->chip == cell->chip)
			count += other->value > cell->value ||
				 (other->value == cell->value && other < cell);
	return count;
}

static void choose_cells(struct pack *pack, double target, int per_chip)
{
	for (struct channel *cell = pack->channels; cell->iio; cell++)
		cell->selected = cell->kind == KIND_CELL && cell->value > target + ROUNDING_V &&
				 (!per_chip || higher_on_chip(pack, cell) < per_chip);
}

static int balance_to_spread(struct balance *balance, const struct options *options)
{
	double end = now() + (options->seconds ?: INFINITY);
	int status, count, shown = -1;
	struct range range;

	choose_cells(balance->pack, INFINITY, 0);
	for (;;) {
		status = measure_cells(balance, &range) ?: check_running(balance);
		if (status)
			return status;

		choose_cells(balance->pack, range.min->value + options->spread_mv / 1000,
			     options->per_chip);
		count = count_selected(balance->pack);
		if (!count) {
			printf("The spread is %.1f mV: done.\n", range.spread * 1000);
			return STATUS_OK;
		}
		if (now() >= end) {
			fail("time is up, and the spread is still %.1f mV", range.spread * 1000);
			return STATUS_FAULT;
		}

		status = apply(balance);
		if (status)
			return status;
		if (count != shown)
			printf("The spread is %.1f mV: discharging %d cell%s.\n",
			       range.spread * 1000, count, plural(count));
		fflush(stdout);
		shown = count;
		sleep_until(fmin(balance->renewed + RENEW_S, end));
	}
}

static int finish(struct balance *balance)
{
	const struct pack *pack = balance->pack;
	int status = balance->started ? write_cells(pack, "\n") : STATUS_OK;

	for (int i = 0; i < pack->num_channels && status != STATUS_ERROR; i++) {
		long long seconds = balance->old_timers[i];
		int ret;

		if (!seconds)
			continue;

		ret = iio_channel_attr_write_longlong(pack->channels[i].iio, TIMER, seconds);
		if (ret)
			status = pack_fail(pack, ret, "put back a cell's timer");
	}
	free(balance->old_timers);
	return status;
}

static int check_options(const struct options *options)
{
	if (!!*options->words + !!options->spread_mv + options->stop != 1)
		return fail("balance takes one of: names of cells, --spread MV, --stop");
	if (options->per_chip && !options->spread_mv)
		return fail("--per-chip goes only with --spread");
	if (options->seconds && options->stop)
		return fail("--time does not go with --stop");
	return STATUS_OK;
}

int command_balance(struct pack *pack, const struct options *options)
{
	struct balance balance = { .pack = pack };
	int status;

	if (check_options(options))
		return STATUS_ERROR;
	if (options->stop)
		return write_cells(pack, "\n");
	if (!pack->num_cells)
		return fail("%s has no cells", pack->id);
	if (pack_select(pack, options->words, true) || pack_read_balancing(pack))
		return STATUS_ERROR;

	for (struct channel *cell = pack->channels; cell->iio; cell++)
		if (cell->balancing)
			return fail("%s is being discharged already. Wait, or use 'balance --stop'",
				    cell->label);

	balance.old_timers = must_have(calloc(pack->num_channels, sizeof(*balance.old_timers)));
	stop_catch_signals();
	if (options->spread_mv)
		status = balance_to_spread(&balance, options);
	else
		status = balance_named(&balance, options->seconds ?: DEFAULT_TIME_S);

	return finish(&balance) ?: status;
}
