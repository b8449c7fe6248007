/* SPDX-License-Identifier: GPL-2.0-only */
/* The MAX17841B: SPI on one side, a ring of monitors on the other. */
#ifndef BMS_SIM_MAX17841_H
#define BMS_SIM_MAX17841_H

#include "../bus/spi.h"

#define MAX17841_QUEUES		4
#define MAX17841_SLOTS		7
#define MAX17841_RX_BYTES	62
#define MAX17841_MAX_MESSAGE	255
#define MAX17841_MAX_FLIGHT	512

/* RX_STATUS and TX_STATUS */
#define MAX17841_ERROR		BIT(7)
#define MAX17841_BUSY		BIT(5)
#define MAX17841_IDLE		BIT(4)
#define MAX17841_OVERFLOW	BIT(3)
#define MAX17841_FULL		BIT(2)
#define MAX17841_STOP		BIT(1)
#define MAX17841_AVAILABLE	BIT(1)
#define MAX17841_EMPTY		BIT(0)
/* TX_INT_FLAGS */
#define MAX17841_POR		BIT(7)
/* CONFIG1 */
#define MAX17841_BAUD		GENMASK(6, 5)
/* CONFIG2 */
#define MAX17841_RAW		GENMASK(7, 6)
#define MAX17841_PREAMBLES	BIT(5)
#define MAX17841_RUN		BIT(4)
#define MAX17841_ODD_PARITY	BIT(3)
#define MAX17841_PAUSE		BIT(2)
#define MAX17841_NO_STOP	BIT(1)
#define MAX17841_NO_PREAMBLE	BIT(0)
/* CONFIG3 */
#define MAX17841_UNLIMITED	BIT(5)
#define MAX17841_KEEP_ALIVE	GENMASK(3, 0)
/* RX_BYTE */
#define MAX17841_FIRST		BIT(2)
#define MAX17841_BAD		BIT(1)
#define MAX17841_LAST		BIT(0)

struct max_pack;

enum max_path { MAX_UP, MAX_DOWN, MAX_PATHS };

/* A byte or a stop, on its way back or in the receive buffer */
struct max_symbol {
	ktime_t arrives_at;
	u8 byte;
	u8 marks;
	bool overflows;
	/* A stop says when its request was loaded and which chips answered it. */
	u32 answered;
	ktime_t loaded_at;
};

struct max_transmitter {
	u8 queues[MAX17841_QUEUES][MAX17841_SLOTS];
	ktime_t loaded_at[MAX17841_QUEUES];
	unsigned int load;
	/* Released and not yet sent in full */
	unsigned int waiting;
	bool overflow;
	bool sending;
	/* What is being sent still has its queue. */
	bool holds_queue;
	/* When the message ends, or since when the line has been idle */
	ktime_t free_at;
	/* The message so far: queues without a stop add up. */
	u8 message[MAX17841_MAX_MESSAGE];
	unsigned int len;
};

struct max_receiver {
	/* One slot more, for the stop after a message that fills the buffer */
	struct max_symbol ring[MAX17841_RX_BYTES + 1];
	unsigned int head;
	unsigned int count;
	unsigned int stops;
	bool overflow;
	/* A preamble has come, and no stop yet. */
	bool open;
	/* The read pointer is inside a message; otherwise it rests on a byte with these marks. */
	bool reading;
	u8 resting_marks;
};

struct max_interrupts {
	u8 status;
	u8 enable;
	u8 flags;
};

struct max_bridge {
	struct bms_sim_spi_target target;
	struct max_pack *mp;
	enum max_path path;
	struct bms_sim_line *interrupt;
	bool shut_down;
	ktime_t ready_at;
	/* When the start-up time that a host must allow after raising SHDN ends */
	ktime_t promised_at;
	bool loses_frame;
	/* The registers that a fault has changed, and that the host has not read or set since */
	u32 upset;
	u32 model;
	u32 fmea;

	/* The SPI frame */
	unsigned int bytes;
	u8 command;
	bool ignored;
	u64 earlier_bit_errors;

	u8 config1;
	u8 config2;
	u8 config3;
	struct max_interrupts rx_irq;
	struct max_interrupts tx_irq;
	struct max_transmitter tx;
	struct max_receiver rx;
	struct max_symbol flight[MAX17841_MAX_FLIGHT];
	unsigned int flight_head;
	unsigned int flight_count;

	/* What the monitors see of it */
	bool feeds;
	bool wakes;
	unsigned int bit_ns;
	/* Its next event */
	ktime_t due;
};

/* bridge.c */
void max17841_sim_init(struct max_bridge *bridge);
void max17841_sim_shut_down(struct max_bridge *bridge, bool shut_down);

/* bridge-uart.c */
void max17841_sim_clear_tx(struct max_bridge *bridge);
void max17841_sim_clear_rx(struct max_bridge *bridge);
void max17841_sim_release(struct max_bridge *bridge);
void max17841_sim_receive_fragment(struct max_bridge *bridge);
void max17841_sim_next_message(struct max_bridge *bridge);
u8 max17841_sim_read(struct max_bridge *bridge);
u8 max17841_sim_rx_marks(const struct max_bridge *bridge);
unsigned int max17841_sim_rx_space(const struct max_bridge *bridge);
u8 max17841_sim_rx_status(const struct max_bridge *bridge);
void max17841_sim_update(struct max_bridge *bridge);
void max17841_sim_step(struct max_bridge *bridge);
void max17841_sim_drive_interrupt(struct max_bridge *bridge);

#endif
