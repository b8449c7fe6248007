// SPDX-License-Identifier: GPL-2.0-only
/* Reading and writing a set in each file format */

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "csv.h"
#include "eeprom.h"
#include "message.h"

#define MAX_FILE_SIZE	(1024 * 1024)

bool has_extension(const char *path, const char *extension)
{
	size_t length = strlen(path);

	return length >= strlen(extension) &&
	       !strcasecmp(path + length - strlen(extension), extension);
}

static int finish_reading(const struct settings_file *file, int error)
{
	struct place place = { file->path, 0 };

	if (error)
		return fail_at(&place, "%s", store_error_text(error));
	if (file->origin.fell_back)
		warn_at(&place, "a set that may be newer is damaged; this is the other one");

	for (unsigned int i = 0; i < file->set.count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(&file->set, i);
		const char *cause = bq769x2_record_malformed(&record);

		place.line = file->lines[i];
		if (cause)
			return fail_at(&place, "record %u: %s", i + 1, cause);
	}
	return 0;
}

int settings_file_parse(struct settings_file *file, const char *path, const u8 *data, size_t size)
{
	struct place place = { path, 0 };
	int ret;

	*file = (struct settings_file){ .path = path };
	if (!has_extension(path, ".bin")) {
		if (csv_read(file, data, size))
			return -1;
		return finish_reading(file, file->set.count ? 0 : -ENODATA);
	}

	file->is_eeprom = size == BQ769X2_STORE_SIZE;
	ret = bq769x2_store_load_file(data, size, &file->set, &file->origin);
	if (ret == -EBADMSG && !file->is_eeprom)
		return fail_at(&place, "record %zu is cut short: %zu bytes are no multiple of 7",
			       size / BQ769X2_RECORD_SIZE + 1, size);
	return finish_reading(file, ret);
}

int settings_file_read_eeprom(struct settings_file *file, const char *path)
{
	struct eeprom eeprom;
	int ret;

	*file = (struct settings_file){ .path = path, .is_eeprom = true };
	if (eeprom_open(&eeprom, path, EEPROM_READ))
		return -1;

	ret = bq769x2_store_load(&eeprom.storage, &file->set, &file->origin);
	eeprom_close(&eeprom);
	return finish_reading(file, ret);
}

int settings_file_read(struct settings_file *file, const char *path)
{
	static u8 data[MAX_FILE_SIZE + 1];
	struct place place = { path, 0 };
	FILE *stream;
	size_t size;
	int error;

	if (has_extension(path, ".eeprom") || !strcmp(kbasename(path), "eeprom") ||
	    !strcmp(kbasename(path), "nvmem"))
		return settings_file_read_eeprom(file, path);
	if (!has_extension(path, ".csv") && !has_extension(path, ".bin"))
		return fail_at(&place, "the name must end in .gg.csv, .csv, .bin or .eeprom");

	stream = fopen(path, "rb");
	if (!stream)
		return fail_at(&place, "%s", strerror(errno));
	size = fread(data, 1, sizeof(data), stream);
	error = ferror(stream) ? errno : 0;
	fclose(stream);

	if (error)
		return fail_at(&place, "%s", strerror(error));
	if (size > MAX_FILE_SIZE)
		return fail_at(&place, "the file is larger than 1 MiB");
	return settings_file_parse(file, path, data, size);
}

static int write_image(const struct bq769x2_settings *set, FILE *stream)
{
	struct eeprom eeprom;

	for (unsigned int i = 0; i < BQ769X2_STORE_SIZE; i++)
		fputc(0xff, stream);
	if (fflush(stream))
		return -errno;

	eeprom_attach(&eeprom, fileno(stream));
	return eeprom_store(&eeprom, set);
}

/* Closes @fd. Returns 0 or a negative errno. */
static int write_contents(const struct bq769x2_settings *set, const char *path, int fd)
{
	FILE *stream = fdopen(fd, "wb");
	int ret = 0;

	if (!stream) {
		close(fd);
		return -ENOMEM;
	}

	if (has_extension(path, ".csv"))
		csv_write(set, stream);
	else if (has_extension(path, ".bin"))
		fwrite(set->bytes, BQ769X2_RECORD_SIZE, set->count, stream);
	else
		ret = write_image(set, stream);

	if (!ret && (fflush(stream) || ferror(stream) || fsync(fd)))
		ret = -errno;
	if (fclose(stream) && !ret)
		ret = -errno;
	return ret;
}

static mode_t new_file_mode(void)
{
	mode_t mask = umask(0);

	umask(mask);
	return 0666 & ~mask;
}

int settings_file_write(const struct bq769x2_settings *set, const char *path)
{
	char resolved[PATH_MAX], temporary[PATH_MAX + 8];
	const char *target = realpath(path, resolved) ?: path;
	struct stat old = { .st_mode = S_IFREG | new_file_mode() };
	struct place place = { path, 0 };
	int fd, ret;

	if (has_extension(path, ".gg.csv"))
		return fail_at(&place, "exports can only be read; write .csv, .bin or .eeprom");
	if (!has_extension(path, ".csv") && !has_extension(path, ".bin") &&
	    !has_extension(path, ".eeprom"))
		return fail_at(&place, "the name must end in .csv, .bin or .eeprom");
	if (!stat(target, &old) && !S_ISREG(old.st_mode))
		return fail_at(&place, "not a regular file");

	snprintf(temporary, sizeof(temporary), "%s.XXXXXX", target);
	fd = mkstemp(temporary);
	if (fd < 0)
		return fail_at(&place, "%s", strerror(errno));

	/* Some file systems have no modes. */
	(void)fchmod(fd, old.st_mode & 0777);
	ret = write_contents(set, path, fd);
	if (!ret && rename(temporary, target))
		ret = -errno;
	if (ret) {
		unlink(temporary);
		return fail_at(&place, "%s", strerror(-ret));
	}
	return 0;
}
