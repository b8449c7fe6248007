// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl balance */

#include <math.h>

#include "commands.h"
#include "findings.h"
#include "stop.h"

#define DEFAULT_TIME_S	60

static int balance_named(struct discharge *discharge, double seconds)
{
	int status = discharge_apply(discharge), count = discharge_count(discharge);
	double end = now() + seconds;

	if (status)
		return status;

	printf("Discharging %d cell%s for %g s. Ctrl-C stops.\n", count, plural(count), seconds);
	fflush(stdout);
	while (!status) {
		sleep_until(fmin(discharge->renewed + RENEW_S, end));
		if (stop_requests())
			return STATUS_FAULT;
		if (now() >= end)
			return discharge_check(discharge);
		status = discharge_renew_if_due(discharge);
	}
	return status;
}

int balance_check_options(const struct options *options)
{
	if (!!*options->words + !!options->spread_mv + options->stop != 1)
		return fail("balance takes one of: names of cells, --spread MV, --stop");
	if (options->per_chip && !options->spread_mv)
		return fail("--per-chip goes only with --spread");
	if ((options->above || options->force || options->patience || options->rest_a) &&
	    !options->spread_mv)
		return fail("--above, --force, --patience and --rest-current need --spread");
	if (options->seconds && options->stop)
		return fail("--time does not go with --stop");
	return STATUS_OK;
}

/* The stops come first and need no labels, so that nothing else can hold them up. */
int command_stop(struct iio_context *context, const struct options *options)
{
	int status = STATUS_OK, stopped = 0;
	struct iio_device *device;
	struct pack pack;

	for (int i = 0; (device = nth_monitor(context, i)); i++) {
		if (!monitor_is_called(device, options->device))
			continue;

		pack_init(&pack, context, device);
		status = worse(status, discharge_stop_all(&pack));
		pack_free(&pack);
		stopped++;
	}
	if (!stopped)
		return fail("no battery monitor is called '%s'. Without --device, all are stopped",
			    options->device);

	for (int i = 0; !status && (device = nth_monitor(context, i)); i++) {
		if (!monitor_is_called(device, options->device))
			continue;

		status = pack_load(&pack, context, device) ?: pack_check(&pack);
		pack_free(&pack);
		if (status)
			inform("every discharge has been stopped all the same");
	}
	return status;
}

int command_balance(struct pack *pack, const struct options *options)
{
	struct discharge discharge;
	int status;

	if (pack_select(pack, options->words, true) || discharge_begin(&discharge, pack))
		return STATUS_ERROR;

	stop_catch_signals();
	if (options->spread_mv)
		status = balance_to_spread(&discharge, options);
	else
		status = balance_named(&discharge, options->seconds ?: DEFAULT_TIME_S);

	status = discharge_end(&discharge) ?: status;
	if (status == STATUS_ERROR || stop_requests())
		return status;
	return worse(status, pack_check(pack));
}
