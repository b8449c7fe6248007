/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_PACK_H
#define BMSCTL_PACK_H

#include "libiio.h"
#include "supervisor.h"
#include "text.h"

/* The most that a sysfs file holds */
#define ATTRIBUTE_SIZE	4097

enum kind {
	KIND_CELL,
	KIND_THERMISTOR,
	KIND_DIE,
	KIND_VOLTAGE,
	KIND_CURRENT,
	KIND_OTHER,
};

struct channel {
	struct iio_channel *iio;
	char *label;
	const char *name;	/* the label without its "chipN_" */
	int chip;		/* or -1 */
	enum kind kind;
	unsigned int bit;	/* of a cell, in balance_cells */
	bool selected;

	/* Read when first needed. A value is (code + offset) * step, in V, degC or A. */
	bool scaled;
	double step;
	double offset;
	int decimals;

	/* As last measured */
	double value;		/* NAN if there is none */
	char faults[192];	/* empty if there are none */
	bool balancing;
};

/* Faults that belong to no channel, of a chip that also protects the pack */
struct alarm {
	const char *attribute;	/* NULL after the last */
	const char *title;
	const struct meaning *meanings;
	char faults[192];	/* empty if there are none */
};

#define MAX_ALARMS	2

/* One IIO device: a chain, or a string of one. All its text is harmless. */
struct pack {
	struct iio_context *context;
	struct iio_device *device;
	bool remote;
	char *id;
	char directory[64];	/* in sysfs, unless it is remote */
	char *name;
	char *label;		/* or empty */
	struct channel *channels;	/* end with one whose iio is NULL */
	int num_channels;
	int num_cells;
	int first_chip;
	int num_chips;

	/* As last read */
	int chips_responding;
	bool is_ring;
	int first_break;		/* the broken cables, by the chip behind them; or -1 */
	int last_break;
	bool breaks_at_end;		/* of the ring, behind its last chip */
	char fets[64];			/* those that conduct, or "off"; empty if it has none */
	struct alarm alarms[MAX_ALARMS + 1];
	double charge_ah;		/* NAN if there is none */
	struct supervisor supervisor;	/* never known of a remote pack */
};

/* Functions that return int give an enum status, and have explained an error. */

/* pack.c */
int context_open(const char *uri, struct iio_context **context);
bool context_is_remote(const struct iio_context *context);
struct iio_device *nth_monitor(const struct iio_context *context, int number);
bool monitor_is_called(const struct iio_device *device, const char *wanted);
void pack_init(struct pack *pack, struct iio_context *context, struct iio_device *device);
int pack_load(struct pack *pack, struct iio_context *context, struct iio_device *device);
int pack_pick(struct pack *pack, struct iio_context *context, const char *wanted);
void pack_free(struct pack *pack);
int pack_select(struct pack *pack, char *const *patterns, bool cells_only);
bool pack_has_gone(const struct pack *pack, int error);
int pack_fail(const struct pack *pack, int error, const char *action);
int pack_read_text(const struct pack *pack, const char *attribute, char text[ATTRIBUTE_SIZE]);
int pack_read_number(const struct pack *pack, const char *attribute, double *number);
int pack_run_test(const struct pack *pack, const char *test);
int pack_label_width(const struct pack *pack);

/* state.c */
int pack_read_state(struct pack *pack);
int pack_count_alarms(const struct pack *pack);

/* measure.c */
struct range {
	const struct channel *min;	/* NULL if no channel has a value */
	const struct channel *max;
	double spread;
	double sum;
	int missing;
};

int channel_read_number(const struct channel *channel, const char *attribute, double *number);
int pack_load_scales(const struct pack *pack);
double channel_value_of(const struct channel *channel, double code);
void tidy_faults(char *faults);
int channel_measure(const struct pack *pack, struct channel *channel, bool may_be_at_fault);
const char *channel_unit(const struct channel *channel, bool for_people);
int pack_read_balancing(struct pack *pack);
int pack_measure(struct pack *pack);
void range_add(struct range *range, const struct channel *channel);
struct range pack_range(const struct pack *pack, enum kind kind);

#endif
