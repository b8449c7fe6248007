// SPDX-License-Identifier: GPL-2.0-only
/* Changing some settings of a file, with nothing else in it lost */

#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "defaults.h"
#include "edit.h"
#include "eeprom.h"
#include "entries.h"
#include "listing.h"
#include "rewrite.h"
#include "text.h"
#include "vet.h"

struct edit {
	const struct options *options;
	struct settings_file file;
	bool assigned[BQ769X2_MAX_RECORDS];
	bool is_new;
};

static void start_from_defaults(struct edit *edit)
{
	edit->file = (struct settings_file){ .path = edit->options->operands[0] };
	default_settings(&edit->file.set, options_inputs(edit->options));
	edit->is_new = true;
}

/* The counts of such entries stay, so what they stand for does not. */
static void warn_of_new_units(const struct edit *edit, u32 old_config)
{
	const struct bq769x2_settings *set = &edit->file.set;
	u32 changed = old_config ^ settings_bits_or_default(set, MEM_DA_CONFIG);

	for (unsigned int i = 0; i < set->count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(set, i);
		const struct bq769x2_field *field = bq769x2_field_at(record.address);

		if (field && field->unit && record.value && !edit->assigned[i] &&
		    !strncmp(field->unit, "user", 4) &&
		    changed & (strchr(field->unit, 'V') ? USER_VOLTS : USER_AMPS))
			warn_at(NULL, "%s is in %s, which DA Configuration now makes another size",
				field->name, field->unit);
	}
}

/* The arguments are decoded as a file is, for the sake of units outside ASCII. */
static int assign(struct edit *edit)
{
	const struct options *options = edit->options;
	u32 old_config = settings_bits_or_default(&edit->file.set, MEM_DA_CONFIG);
	int count = options->operand_count - 1, ret = 0;
	char **texts = calloc(count + 1, sizeof(*texts));

	if (!texts)
		return fail("%s", strerror(ENOMEM));

	for (int i = 0; i < count && !ret; i++) {
		const char *argument = options->operands[i + 1];

		texts[i] = text_decode(argument, (const u8 *)argument, strlen(argument));
		ret = texts[i] ? 0 : -1;
	}
	ret = ret ?: listing_assign(&edit->file, texts, count, edit->assigned);
	for (int i = 0; i < count; i++)
		free(texts[i]);
	free(texts);
	if (ret)
		return ret;

	warn_of_new_units(edit, old_config);
	edit->file.set.allow = options->allow;
	return vet_size(&edit->file) ?: vet_settings(&edit->file, options_inputs(options));
}

/* An EEPROM or its image is changed in place: its other slot keeps the old set. */
static int edit_eeprom(struct edit *edit, const char *path)
{
	struct settings_file *file = &edit->file;
	struct eeprom eeprom;
	int ret;

	if (eeprom_open(&eeprom, path, EEPROM_WRITE))
		return -1;

	ret = bq769x2_store_load(&eeprom.storage, &file->set, &file->origin);
	if (ret == -ENODATA)
		start_from_defaults(edit);
	ret = edit->is_new ? 0 : settings_file_read_eeprom(file, path);
	ret = ret ?: assign(edit);
	if (!ret) {
		ret = eeprom_store(&eeprom, &file->set);
		if (ret)
			ret = fail_at(&(struct place){ path, 0 }, "not stored: %s",
				      store_error_text(ret));
	}
	eeprom_close(&eeprom);
	return ret;
}

static int edit_existing(struct edit *edit, const char *path)
{
	struct bq769x2_settings old;
	const u8 *data;
	size_t size;

	if (settings_file_load(path, &data, &size) ||
	    settings_file_parse(&edit->file, path, data, size))
		return -1;

	old = edit->file.set;
	if (assign(edit))
		return -1;

	return has_extension(path, ".bin") ? settings_file_write(&edit->file.set, path) :
					     rewrite_text(&edit->file, &old, data, size);
}

static int edit_locked(struct edit *edit, const char *path)
{
	struct place place = { path, 0 };
	struct stat status;
	bool exists = !lstat(path, &status);

	if (exists ? stat(path, &status) || access(path, W_OK) : errno != ENOENT)
		return fail_at(&place, "%s", strerror(errno));
	if (exists && !S_ISREG(status.st_mode))
		return fail_at(&place, "not a regular file");

	if (!exists || !status.st_size) {
		start_from_defaults(edit);
		return assign(edit) ?: settings_file_write(&edit->file.set, path);
	}
	if (is_eeprom_name(path) ||
	    (has_extension(path, ".bin") && status.st_size == BQ769X2_STORE_SIZE))
		return edit_eeprom(edit, path);
	return edit_existing(edit, path);
}

/*
 * Two edits at once must not lose one's changes. The file itself is replaced, so the lock is
 * on its directory. Where that cannot be opened or locked, the edit goes ahead without.
 */
static int lock_directory(const char *path)
{
	char copy[PATH_MAX];
	int fd;

	if (!realpath(path, copy))
		snprintf(copy, sizeof(copy), "%s", path);

	fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK) {
		inform("waiting for another program to finish writing beside %s", path);
		flock(fd, LOCK_EX);
	}
	return fd;
}

int edit_settings(const struct options *options)
{
	const char *path = options->operands[0];
	struct edit edit = { .options = options };
	int lock, ret;

	if (has_extension(path, ".gg.csv"))
		return fail_at(&(struct place){ path, 0 },
			       "exports can only be read; convert it to .txt and change that");

	lock = lock_directory(path);
	ret = edit_locked(&edit, path);
	if (lock >= 0)
		close(lock);
	if (ret)
		return ret;

	if (edit.is_new)
		inform("%s starts from TI's defaults", path);
	for (unsigned int i = 0; i < edit.file.set.count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(&edit.file.set, i);

		if (edit.assigned[i]) {
			listing_print(stdout, &record, true);
			putchar('\n');
		}
	}
	return 0;
}
