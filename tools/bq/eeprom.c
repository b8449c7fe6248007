// SPDX-License-Identifier: GPL-2.0-only

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "eeprom.h"
#include "message.h"

static int read_file(void *context, unsigned int offset, void *data, size_t size)
{
	struct eeprom *eeprom = context;

	for (size_t done = 0; done < size;) {
		ssize_t ret = pread(eeprom->fd, (u8 *)data + done, size - done, offset + done);

		if (ret <= 0)
			return ret ? -errno : -EIO;
		done += ret;
	}
	return 0;
}

static int write_file(void *context, unsigned int offset, const void *data, size_t size)
{
	struct eeprom *eeprom = context;
	ssize_t ret = pwrite(eeprom->fd, data, size, offset);

	if (ret != (ssize_t)size)
		return ret < 0 ? -errno : -EIO;

	/* For a plain file. An EEPROM does not answer the read-back until the page is written. */
	return fdatasync(eeprom->fd) && errno != EINVAL ? -errno : 0;
}

void eeprom_attach(struct eeprom *eeprom, int fd)
{
	*eeprom = (struct eeprom){ { read_file, write_file, eeprom }, fd };
}

static int lock(int fd, const char *path, enum eeprom_access access)
{
	if (access == EEPROM_READ || !flock(fd, LOCK_EX | LOCK_NB))
		return 0;
	if (errno != EWOULDBLOCK || access == EEPROM_WRITE_NO_WAIT)
		return -errno;

	inform("waiting for another program to finish writing %s", path);
	return flock(fd, LOCK_EX) ? -errno : 0;
}

int eeprom_open(struct eeprom *eeprom, const char *path, enum eeprom_access access)
{
	struct place place = { path, 0 };
	off_t size;
	int ret;

	eeprom_attach(eeprom, open(path, (access == EEPROM_READ ? O_RDONLY : O_RDWR) | O_CLOEXEC));
	size = eeprom->fd < 0 ? -1 : lseek(eeprom->fd, 0, SEEK_END);
	if (size < 0)
		ret = -errno;
	else if (size < BQ769X2_STORE_SIZE)
		ret = -ENOSPC;
	else
		ret = lock(eeprom->fd, path, access);
	if (!ret)
		return 0;

	if (ret == -ENOSPC)
		fail_at(&place, "%u bytes are too few: the EEPROM must have %u",
			(unsigned int)size, BQ769X2_STORE_SIZE);
	else if (ret == -EWOULDBLOCK)
		fail_at(&place, "another program is writing it");
	else
		fail_at(&place, "%s", strerror(-ret));
	eeprom_close(eeprom);
	return ret;
}

void eeprom_close(struct eeprom *eeprom)
{
	if (eeprom->fd >= 0)
		close(eeprom->fd);
	eeprom->fd = -1;
}

int eeprom_store(struct eeprom *eeprom, const struct bq769x2_settings *set)
{
	struct bq769x2_settings scratch;
	struct bq769x2_update update;

	return bq769x2_update_begin(&update, &eeprom->storage, &scratch) ?:
	       bq769x2_update_commit(&update, set);
}

const char *store_error_text(int error)
{
	switch (-error) {
	case ENODATA:
		return "there are no settings in it";
	case EBADMSG:
		return "its contents are damaged, or are not settings";
	case E2BIG:
		return "too many records";
	case EPROTONOSUPPORT:
		return "it was written in a later format than this program knows";
	case EXFULL:
		return "its set in EVT's layout fills both slots: save it, then zero bytes 0 and 1";
	case EIO:
		return "input/output error; is it write-protected?";
	default:
		return strerror(-error);
	}
}
