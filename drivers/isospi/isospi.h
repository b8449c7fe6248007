/* SPDX-License-Identifier: GPL-2.0-only */
/* Frames and wake-up of an isoSPI chain. Chip 0 is nearest the host. */
#ifndef BMS_ISOSPI_H
#define BMS_ISOSPI_H

#include <linux/ktime.h>
#include <linux/spi/spi.h>
#include <linux/types.h>

#include "../core/bms.h"
#include "host.h"

#define ISOSPI_COMMAND_BYTES	4
#define ISOSPI_DATA_BYTES	6
#define ISOSPI_BLOCK_BYTES	8
#define ISOSPI_FRAME_BYTES(blocks)	(ISOSPI_COMMAND_BYTES + (blocks) * ISOSPI_BLOCK_BYTES)

#define ISOSPI_MUTE		0x028
#define ISOSPI_UNMUTE		0x029
#define ISOSPI_STCOMM		0x723

/* In the queue */
#define ISOSPI_MAX_FRAMES	32
/* Of which this many may be of full length */
#define ISOSPI_LONG_FRAMES	12

enum isospi_pec {
	ISOSPI_PEC15,
	ISOSPI_PEC10,
};

/* One chip's share of a register group */
struct isospi_data {
	u8 bytes[ISOSPI_DATA_BYTES];
};

void isospi_put_command(u8 *frame, u16 command);
void isospi_put_blocks(u8 *frame, enum isospi_pec pec, const struct isospi_data *data,
		       unsigned int num_chips);
void isospi_spoil_pecs(u8 *frame, enum isospi_pec pec, unsigned int blocks);
void isospi_put_counter(u8 *frame, unsigned int chip, u8 counter);
int isospi_get_block(const u8 *frame, enum isospi_pec pec, unsigned int chip,
		     struct isospi_data *data);

static inline u16 isospi_word(const struct isospi_data *data, unsigned int index)
{
	return get_unaligned_le16(&data->bytes[2 * index]);
}

/**
 * struct isospi_ring_info - what a ring must know of a family
 * @read_id: a read without side effects, of each chip's serial number or mark
 * @write_id: the write that sets the mark; 0 if there is a serial number. All ones undo it
 * @ripples: a chip that wakes pulses the next only in the direction away from the near end
 * @may_repeat: whether it is harmless if a command arrives twice in a row, as a write is
 */
struct isospi_ring_info {
	u16 read_id;
	u16 write_id;
	bool ripples;
	bool (*may_repeat)(u16 command);
};

/**
 * struct isospi_family - what differs between chip families
 * @pec: on data blocks
 * @max_hz: the highest clock
 * @wake_us: the longest start-up of one chip from sleep
 * @cs_setup_ns: from chip select to the first clock
 * @cs_hold_ns: from the last clock to the end of chip select
 * @cs_gap_ns: between frames
 * @cs_per_chip_ns: what each chip of the chain adds to both of those two
 */
struct isospi_family {
	enum isospi_pec pec;
	u32 max_hz;
	unsigned int wake_us;
	u16 cs_setup_ns;
	u16 cs_hold_ns;
	u16 cs_gap_ns;
	u16 cs_per_chip_ns;
};

enum isospi_wake {
	ISOSPI_AWAKE,
	ISOSPI_FROM_IDLE,
	ISOSPI_FROM_SLEEP,
};

enum isospi_kind {
	ISOSPI_COMMAND,
	ISOSPI_READ,
	ISOSPI_WRITE,
};

/* Only a ring has a far end, at the last chip. */
enum isospi_end {
	ISOSPI_NEAR,
	ISOSPI_FAR,
	ISOSPI_ENDS
};

struct isospi_bridge {
	struct spi_device *spi;
	ktime_t last_traffic;	/* keeps it and the ports behind it awake */
};

/* Frames are queued, then sent together. Drivers only read this. */
struct isospi_link {
	struct spi_device *spi;
	struct bms_chain *chain;
	const struct isospi_family *family;
	u16 cs_hold_ns;
	u16 cs_gap_ns;
	enum isospi_wake wake;
	ktime_t released;	/* chip select, at the latest */
	ktime_t last_command;	/* keeps the cores awake */

	struct isospi_bridge bridges[ISOSPI_ENDS];
	enum isospi_end end;	/* in use */
	enum isospi_end last_end;	/* of the last message */
	bool split;		/* both are in use */
	u32 split_command_ns;	/* what that adds to a command, */
	u32 split_read_ns;	/* and to a longer frame */
	u32 repeats;		/* see isospi_take_repeats() */
	struct isospi_ring *ring;
	int (*send_from)(struct isospi_link *link, unsigned int first);

	struct isospi_host host;
	ktime_t next_measurement;
	bool host_in_doubt;
	bool host_too_slow;

	struct spi_message message;
	struct spi_transfer *pulses;
	struct spi_transfer *frames;
	/* Each frame has ended between these times. */
	ktime_t earliest[ISOSPI_MAX_FRAMES];
	ktime_t latest[ISOSPI_MAX_FRAMES];
	u8 kinds[ISOSPI_MAX_FRAMES];
	unsigned int num_frames;
	/* Commands and writes that a command counter counts: in all, and before each frame */
	unsigned int counted;
	unsigned int counted_before[ISOSPI_MAX_FRAMES];
	size_t used;
	size_t size;
	u8 *tx;
	u8 *rx;
	u8 *ones;
};

int devm_isospi_init(struct isospi_link *link, struct spi_device *spi,
		     const struct isospi_family *family, struct bms_chain *chain);
int devm_isospi_add_ring(struct isospi_link *link, struct bms_chip_info *info,
			 const struct isospi_ring_info *ring_info);

/* These return the frame's number in the queue. */
unsigned int isospi_queue_command(struct isospi_link *link, u16 command);
unsigned int isospi_queue_clocks(struct isospi_link *link, u16 command, unsigned int bytes, u32 hz);
unsigned int isospi_queue_read(struct isospi_link *link, u16 command, unsigned int blocks);
unsigned int isospi_queue_write(struct isospi_link *link, u16 command,
				const struct isospi_data *data, unsigned int blocks);
void isospi_spoil_last(struct isospi_link *link);
bool isospi_has_room(const struct isospi_link *link, unsigned int frames);
int isospi_send(struct isospi_link *link);

/* About the frames last sent, until one is queued again */
int isospi_reply(const struct isospi_link *link, unsigned int frame, unsigned int block,
		 struct isospi_data *data);
const u8 *isospi_raw_reply(const struct isospi_link *link, unsigned int frame, unsigned int block);
ktime_t isospi_frame_earliest(const struct isospi_link *link, unsigned int frame);
ktime_t isospi_frame_latest(const struct isospi_link *link, unsigned int frame);
bool isospi_stalled(const struct isospi_link *link, unsigned int frame);

/* The chips of a broken ring that a repeated command may have misled, since the last call */
static inline u32 isospi_take_repeats(struct isospi_link *link)
{
	u32 chips = link->repeats;

	link->repeats = 0;

	return chips;
}

void isospi_force_wake(struct isospi_link *link, enum isospi_wake wake);
bool isospi_may_be_asleep(const struct isospi_link *link);
void isospi_sleep_until(struct isospi_link *link, ktime_t time);
u32 isospi_wire_ns(const struct isospi_link *link, unsigned int bytes, u32 hz);
u32 isospi_frame_ns(const struct isospi_link *link, unsigned int bytes, u32 hz);
u32 isospi_wake_ns(const struct isospi_link *link, u64 silence_ns);

#endif
