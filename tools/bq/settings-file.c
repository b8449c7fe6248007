// SPDX-License-Identifier: GPL-2.0-only
/* Reading and writing a set in each file format */

#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "csv.h"
#include "eeprom.h"
#include "listing.h"
#include "text.h"

bool has_extension(const char *path, const char *extension)
{
	size_t length = strlen(path);

	return length >= strlen(extension) &&
	       !strcasecmp(path + length - strlen(extension), extension);
}

bool is_eeprom_name(const char *path)
{
	return has_extension(path, ".eeprom") || !strcmp(kbasename(path), "eeprom") ||
	       !strcmp(kbasename(path), "nvmem");
}

static bool is_file_name(const char *path)
{
	return has_extension(path, ".txt") || has_extension(path, ".csv") ||
	       has_extension(path, ".bin");
}

int record_type_named(const char *name)
{
	for (int type = BQ769X2_RECORD_DIRECT; type <= BQ769X2_RECORD_RAM; type++) {
		if (same_words(name, bq769x2_record_type_name(type)))
			return type;
	}
	return -1;
}

void narrow_direct_address(const struct place *place, struct bq769x2_record *record)
{
	if (record->type != BQ769X2_RECORD_DIRECT || record->address <= 0xff)
		return;

	warn_at(place, "a direct command's address is one byte: 0x%x is taken as 0x%02x",
		record->address, record->address & 0xff);
	record->address &= 0xff;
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

static int parse_text(struct settings_file *file, const u8 *data, size_t size)
{
	char *text = text_decode(file->path, data, size);
	int ret;

	if (!text)
		return -1;

	file->is_listing = is_listing(text);
	ret = file->is_listing ? listing_read(file, text) : csv_read(file, text);
	free(text);
	return ret ?: finish_reading(file, file->set.count ? 0 : -ENODATA);
}

int settings_file_parse(struct settings_file *file, const char *path, const u8 *data, size_t size)
{
	struct place place = { path, 0 };
	int ret;

	*file = (struct settings_file){ .path = path };
	if (!has_extension(path, ".bin"))
		return parse_text(file, data, size);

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

int settings_file_load(const char *path, const u8 **data, size_t *size)
{
	static u8 buffer[MAX_FILE_SIZE + 1];
	struct place place = { path, 0 };
	FILE *stream;
	int error;

	if (!is_file_name(path))
		return fail_at(&place, "the name must end in .txt, .gg.csv, .csv, .bin or .eeprom");

	stream = fopen(path, "rb");
	if (!stream)
		return fail_at(&place, "%s", strerror(errno));
	*data = buffer;
	*size = fread(buffer, 1, sizeof(buffer), stream);
	error = ferror(stream) ? errno : 0;
	fclose(stream);

	if (error)
		return fail_at(&place, "%s", strerror(error));
	return *size > MAX_FILE_SIZE ? fail_at(&place, "the file is larger than 1 MiB") : 0;
}

int settings_file_read(struct settings_file *file, const char *path)
{
	const u8 *data = NULL;
	size_t size = 0;

	if (is_eeprom_name(path))
		return settings_file_read_eeprom(file, path);
	return settings_file_load(path, &data, &size) ?:
	       settings_file_parse(file, path, data, size);
}

/* What to write: a set in the format that @path tells, or else @size bytes of @data */
struct contents {
	const char *path;
	const struct bq769x2_settings *set;
	const void *data;
	size_t size;
};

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
static int write_contents(const struct contents *contents, int fd)
{
	const struct bq769x2_settings *set = contents->set;
	FILE *stream = fdopen(fd, "wb");
	int ret = 0;

	if (!stream) {
		close(fd);
		return -ENOMEM;
	}

	if (!set)
		fwrite(contents->data, 1, contents->size, stream);
	else if (has_extension(contents->path, ".txt"))
		listing_write(set, stream);
	else if (has_extension(contents->path, ".csv"))
		csv_write(set, stream);
	else if (has_extension(contents->path, ".bin"))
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

/* Until then a power cut can bring the old file back, and "apply" may cause one. */
static void sync_directory_of(char *path)
{
	int fd = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
}

static int replace(const struct contents *contents)
{
	char resolved[PATH_MAX], temporary[PATH_MAX + 8];
	const char *target = realpath(contents->path, resolved) ?: contents->path;
	struct stat old = { .st_mode = S_IFREG | new_file_mode(), .st_uid = -1, .st_gid = -1 };
	struct place place = { contents->path, 0 };
	int fd, ret;

	if (!stat(target, &old) && !S_ISREG(old.st_mode))
		return fail_at(&place, "not a regular file");

	snprintf(temporary, sizeof(temporary), "%s.XXXXXX", target);
	fd = mkstemp(temporary);
	if (fd < 0)
		return fail_at(&place, "%s", strerror(errno));

	/* Only root can give a file away, and some file systems have no owners or modes. */
	(void)!fchown(fd, old.st_uid, old.st_gid);
	(void)fchmod(fd, old.st_mode & 0777);
	ret = write_contents(contents, fd);
	if (!ret && rename(temporary, target))
		ret = -errno;
	if (ret) {
		unlink(temporary);
		return fail_at(&place, "%s", strerror(-ret));
	}

	sync_directory_of(temporary);
	return 0;
}

int settings_file_replace(const char *path, const void *data, size_t size)
{
	return replace(&(struct contents){ .path = path, .data = data, .size = size });
}

int settings_file_write(const struct bq769x2_settings *set, const char *path)
{
	struct place place = { path, 0 };

	if (has_extension(path, ".gg.csv"))
		return fail_at(&place, "exports can only be read; write .txt, .csv or .bin");
	if (!is_file_name(path) && !has_extension(path, ".eeprom"))
		return fail_at(&place, "the name must end in .txt, .csv, .bin or .eeprom");
	return replace(&(struct contents){ .path = path, .set = set });
}
