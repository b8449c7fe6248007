// SPDX-License-Identifier: GPL-2.0-only
/* Finding an entry by its name, and the nearest one for a name that is misspelt */

#include <ctype.h>
#include <limits.h>

#include "names.h"

#define NAME_SIZE	96
#define MOST_NAMED	4

static void squash(char *out, const char *name)
{
	size_t length = 0;

	for (; *name && length < NAME_SIZE - 1; name++) {
		if (isalnum(*name))
			out[length++] = tolower(*name);
	}
	out[length] = '\0';
}

/* Levenshtein's */
static unsigned int edit_distance(const char *a, const char *b)
{
	unsigned int row[NAME_SIZE], length = strlen(b);

	for (unsigned int i = 0; i <= length; i++)
		row[i] = i;
	for (; *a; a++) {
		unsigned int diagonal = row[0]++;

		for (unsigned int i = 1; i <= length; i++) {
			unsigned int replaced = diagonal + (*a != b[i - 1]);

			diagonal = row[i];
			row[i] = MIN(replaced, MIN(row[i], row[i - 1]) + 1);
		}
	}
	return row[length];
}

/* The least that @measure gives for the entry's whole name or one of its ends */
static unsigned int least_of_ends(const struct bq769x2_field *field, const char *wanted,
				  unsigned int (*measure)(const char *a, const char *b))
{
	unsigned int least = UINT_MAX;
	char end[NAME_SIZE];

	for (const char *start = field->name; start; start = strchr(start + 1, ':')) {
		unsigned int distance;

		squash(end, start);
		distance = measure(wanted, end);
		least = MIN(least, distance);
	}
	return least;
}

static unsigned int differs(const char *a, const char *b)
{
	return !!strcmp(a, b);
}

static const char *nearest_name(const char *wanted)
{
	unsigned int least = UINT_MAX;
	const char *nearest = NULL;

	for (unsigned int i = 0; i < BQ769X2_NUM_FIELDS; i++) {
		unsigned int distance = least_of_ends(&bq769x2_fields[i], wanted, edit_distance);

		if (distance < least) {
			least = distance;
			nearest = bq769x2_fields[i].name;
		}
	}
	return nearest;
}

const struct bq769x2_field *field_called(const struct place *place, const char *name)
{
	char wanted[NAME_SIZE], some[MOST_NAMED * NAME_SIZE];
	const struct bq769x2_field *found = NULL;
	unsigned int matches = 0;
	size_t used = 0;

	squash(wanted, name);
	for (unsigned int i = 0; i < BQ769X2_NUM_FIELDS; i++) {
		if (least_of_ends(&bq769x2_fields[i], wanted, differs))
			continue;

		found = &bq769x2_fields[i];
		if (matches++ < MOST_NAMED)
			used += snprintf(some + used, sizeof(some) - used, "%s%s", used ? ", " : "",
					 found->name);
	}

	if (!matches)
		fail_at(place, "no setting is called \"%.80s\"; the nearest is \"%s\"", name,
			nearest_name(wanted));
	else if (matches > 1)
		fail_at(place, "%u settings are called \"%.80s\": %s%s", matches, name, some,
			matches > MOST_NAMED ? ", ..." : "");
	return matches == 1 ? found : NULL;
}
