// SPDX-License-Identifier: GPL-2.0-only
/* The driver's attributes in sysfs */

#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <unistd.h>

#include "device.h"
#include "eeprom.h"
#include "message.h"
#include "settings/map.h"

static int open_in(const char *directory, const char *name, int flags)
{
	char path[PATH_MAX + 32];

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	return open(path, flags | O_CLOEXEC);
}

/* Returns the bytes read, or a negative errno. */
static int read_attribute(const char *directory, const char *name, void *data, size_t size)
{
	int fd = open_in(directory, name, O_RDONLY);
	size_t done = 0;
	ssize_t ret;

	if (fd < 0)
		return -errno;

	do {
		ret = read(fd, (u8 *)data + done, size - done);
		done += MAX(ret, 0);
	} while (ret > 0 && done < size);

	ret = ret < 0 ? -errno : (ssize_t)done;
	close(fd);
	return ret;
}

static int read_line(const char *directory, const char *name, char *line, size_t size)
{
	int ret = read_attribute(directory, name, line, size - 1);

	line[MAX(ret, 0)] = '\0';
	line[strcspn(line, "\n")] = '\0';
	return MIN(ret, 0);
}

/* Whether @iio, the directory of an IIO device, is a chip of ours that @wanted names. */
static bool probe(struct device *device, const char *iio, const char *wanted)
{
	char parent[PATH_MAX + 4];
	int fd;

	snprintf(parent, sizeof(parent), "%s/..", iio);
	if (!realpath(parent, device->directory) ||
	    read_line(iio, "name", device->part, sizeof(device->part)))
		return false;

	fd = open_in(device->directory, "settings_apply", O_PATH);
	if (fd < 0)
		return false;
	close(fd);

	return !wanted || !strcmp(wanted, device->part) || !strcmp(wanted, kbasename(iio)) ||
	       !strcmp(wanted, kbasename(device->directory));
}

int device_find(struct device *device, const char *wanted)
{
	bool is_path = wanted && strchr(wanted, '/');
	char pattern[PATH_MAX + 16];
	unsigned int matches = 0;
	glob_t found;

	if (is_path && probe(device, wanted, NULL))
		return 0;

	snprintf(pattern, sizeof(pattern), "%s/iio:device*",
		 is_path ? wanted : "/sys/bus/iio/devices");
	if (!glob(pattern, 0, NULL, &found)) {
		for (size_t i = 0; i < found.gl_pathc; i++) {
			struct device candidate;

			if (probe(&candidate, found.gl_pathv[i], is_path ? NULL : wanted) &&
			    (!matches || strcmp(candidate.directory, device->directory))) {
				*device = candidate;
				matches++;
			}
		}
		globfree(&found);
	}

	if (matches > 1)
		return fail("%u chips match: pick one, as in --device %s", matches,
			    kbasename(device->directory));
	if (!matches)
		return fail("no BQ769x2%s%s is bound to the driver", wanted ? " called " : "",
			    wanted ?: "");
	return 0;
}

int device_eeprom_path(const struct device *device, char path[PATH_MAX])
{
	char name[NAME_MAX];
	int ret = read_line(device->directory, "settings_nvmem", name, sizeof(name));

	if (ret == -ENOENT)
		return fail("%s has no EEPROM in the device tree", kbasename(device->directory));
	if (ret)
		return fail("%s/settings_nvmem: %s", device->directory, strerror(-ret));

	snprintf(path, PATH_MAX, "/sys/bus/nvmem/devices/%s/nvmem", name);
	return 0;
}

static int fail_on_chip(const struct device *device, const char *action, int error)
{
	return fail("cannot %s %s: %s", action, kbasename(device->directory),
		    error == EACCES && !geteuid() ? "the chip is sealed" : strerror(error));
}

int device_apply(const struct device *device)
{
	int fd = open_in(device->directory, "settings_apply", O_WRONLY);
	int error = fd < 0 || write(fd, "1\n", 2) < 0 ? errno : 0;

	if (fd >= 0)
		close(fd);

	switch (error) {
	case 0:
		return 0;
	case ENODATA:
	case EBADMSG:
	case E2BIG:
	case EPROTONOSUPPORT:
		return fail("the EEPROM or firmware file is unusable: %s",
			    store_error_text(-error));
	case ENOENT:
		return fail("the firmware file is missing");
	case ERANGE:
		return fail("the set makes the chip too slow for its supervisor");
	case EINVAL:
	case EPERM:
		return fail("the driver refused the set; the kernel's log names the record");
	default:
		return fail_on_chip(device, "apply the settings to", error);
	}
}

int device_read_settings(const struct device *device, u16 inputs, struct bq769x2_settings *set)
{
	u8 memory[BQ769X2_MEMORY_SIZE];
	int ret = read_attribute(device->directory, "data_memory", memory, sizeof(memory));

	if (ret != sizeof(memory))
		return fail_on_chip(device, "read the data memory of", ret < 0 ? -ret : EIO);

	*set = (struct bq769x2_settings){};
	for (unsigned int i = 0; i < BQ769X2_NUM_FIELDS; i++) {
		const struct bq769x2_field *field = &bq769x2_fields[i];
		__le32 bits = 0;

		if (!bq769x2_field_exists(field, inputs))
			continue;

		memcpy(&bits, &memory[field->address - BQ769X2_MEMORY_START], field->size);
		bq769x2_settings_add(set, &(struct bq769x2_record){
			BQ769X2_RECORD_RAM, field->size, field->address, le32_to_cpu(bits)
		});
	}
	return 0;
}
