// SPDX-License-Identifier: GPL-2.0-only
/* Keeping cells discharged. None is asked for beyond DEADLINE_S, so none outlives us by more. */

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "discharge.h"
#include "stop.h"

#define DEADLINE_S	"5"
#define TIMER		"balance_switch_timer"

static const char *reason_for(ssize_t error)
{
	return error == -ERANGE ? "a cell is under the floor, it is too hot, or a trip stands" :
				  "a cell cannot be measured, or its chip does not follow";
}

static int write_cells(const struct pack *pack, const char *list)
{
	ssize_t ret = device_write(pack->device, "balance_cells", list);

	if (ret >= 0)
		return STATUS_OK;
	if (ret != -ERANGE && ret != -EIO)
		return pack_fail(pack, ret, "switch the cells");

	if (*list == '\n')
		fail("%s: a chip does not confirm that its switches are open. Check its cable",
		     pack->id);
	else
		fail("the driver refuses: %s. dmesg has more", reason_for(ret));
	return STATUS_FAULT;
}

static int shorten_timer(struct discharge *discharge, const struct channel *cell)
{
	long long *old = &discharge->old_timers[cell - discharge->pack->channels];
	double seconds;
	ssize_t ret;

	if (*old)
		return STATUS_OK;

	ret = channel_read_number(cell, TIMER, &seconds) ?:
	      channel_write(cell->iio, TIMER, DEADLINE_S);
	if (ret < 0)
		return pack_fail(discharge->pack, ret, "set a cell's timer");
	*old = seconds;
	return STATUS_OK;
}

static int read_stops(const struct pack *pack, double *stops)
{
	return pack_read_number(pack, "balance_stop_count", stops);
}

/* A renewal would undo someone's stop, or the driver's. */
static int check_stops(const struct discharge *discharge)
{
	double stops;

	if (read_stops(discharge->pack, &stops))
		return STATUS_ERROR;
	if (stops == discharge->stops)
		return STATUS_OK;

	fail("a discharge has been ended, or a stop asked for, so all are stopped");
	inform("dmesg names the reason, if it was the floor, heat or a fault");
	return STATUS_FAULT;
}

/* The driver names the refused cell only in its log. This is the likeliest one. */
static void name_suspect(const struct pack *pack)
{
	const struct channel *lowest;

	for (struct channel *cell = pack->channels; cell->iio; cell++) {
		if (!cell->selected)
			continue;
		if (channel_measure(pack, cell, true))
			return;
		if (isnan(cell->value)) {
			inform("%s has no value (%s)", cell->label, cell->faults);
			return;
		}
	}

	lowest = pack_range(pack, KIND_CELL).min;
	if (lowest)
		inform("the lowest of these cells is %s, at %.3f V", lowest->label, lowest->value);
}

/* Start or renew the selected cells, all or none, and stop the others. */
int discharge_apply(struct discharge *discharge)
{
	char list[ATTRIBUTE_SIZE] = "";
	size_t length = 0;
	int status;

	for (struct channel *cell = discharge->pack->channels; cell->iio; cell++) {
		if (!cell->selected)
			continue;
		if (shorten_timer(discharge, cell))
			return STATUS_ERROR;
		if (length > sizeof(list) - 16)
			return fail("too many cells at once");
		length += sprintf(list + length, "%s%u", length ? "," : "", cell->bit);
	}
	list[length] = '\n';

	discharge->renewed = now();
	status = check_stops(discharge);
	if (status || (!length && !discharge->started))
		return status;

	discharge->started = true;
	discharge->stops += !length;
	status = write_cells(discharge->pack, list);
	if (status == STATUS_FAULT)
		name_suspect(discharge->pack);
	return status ?: check_stops(discharge);
}

/* So that what the driver has ended is not taken up again at once */
int discharge_check(struct discharge *discharge)
{
	if (pack_read_balancing(discharge->pack))
		return STATUS_ERROR;

	for (struct channel *cell = discharge->pack->channels; cell->iio; cell++) {
		if (cell->selected && !cell->balancing) {
			fail("the discharge of %s has been ended, so all are stopped", cell->label);
			inform("dmesg names the reason, if it was the floor, heat or a fault");
			return STATUS_FAULT;
		}
	}
	return check_stops(discharge);
}

int discharge_renew_if_due(struct discharge *discharge)
{
	if (!discharge->started || now() < discharge->renewed + RENEW_S)
		return STATUS_OK;
	return discharge_check(discharge) ?: discharge_apply(discharge);
}

int discharge_count(const struct discharge *discharge)
{
	int count = 0;

	for (struct channel *cell = discharge->pack->channels; cell->iio; cell++)
		count += cell->selected;
	return count;
}

int discharge_end(struct discharge *discharge)
{
	const struct pack *pack = discharge->pack;
	int status = discharge->started ? write_cells(pack, "\n") : STATUS_OK;

	for (int i = 0; i < pack->num_channels && status != STATUS_ERROR; i++) {
		char seconds[32];
		ssize_t ret;

		if (!discharge->old_timers[i])
			continue;

		snprintf(seconds, sizeof(seconds), "%lld", discharge->old_timers[i]);
		ret = channel_write(pack->channels[i].iio, TIMER, seconds);
		if (ret < 0)
			status = pack_fail(pack, ret, "put back a cell's timer");
	}
	free(discharge->old_timers);
	return status;
}

/* A balancer that is starting, or waits for rest, has no discharge to show. Held until exit. */
static int lock_device(const struct pack *pack)
{
	int fd = pack->remote ? -1 : open(pack->directory, O_RDONLY | O_CLOEXEC);

	if (fd < 0 || !flock(fd, LOCK_EX | LOCK_NB))
		return STATUS_OK;

	close(fd);
	return fail("another bmsctl is balancing %s. Wait, or use 'balance --stop'", pack->id);
}

int discharge_begin(struct discharge *discharge, struct pack *pack)
{
	double stops;

	if (read_stops(pack, &stops) || pack_read_balancing(pack))
		return STATUS_ERROR;

	for (struct channel *cell = pack->channels; cell->iio; cell++)
		if (cell->balancing)
			return fail("%s is being discharged already. Wait, or use 'balance --stop'",
				    cell->label);
	if (lock_device(pack))
		return STATUS_ERROR;

	*discharge = (struct discharge){
		.pack = pack,
		.stops = stops,
		.old_timers = must_have(calloc(pack->num_channels, sizeof(long long))),
	};
	return STATUS_OK;
}

int discharge_stop_all(const struct pack *pack)
{
	return write_cells(pack, "\n");
}
