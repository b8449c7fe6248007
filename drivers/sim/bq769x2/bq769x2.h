/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The BQ769x2. Cells and pins count from 0 here. Registers and settings go by the converter's
 * channel, which is the cell's number on every part but the BQ769142.
 */
#ifndef BMS_SIM_BQ769X2_H
#define BMS_SIM_BQ769X2_H

#include <linux/bitops.h>

#include "../bus/i2c.h"
#include "../bus/line.h"
#include "../bus/spi.h"

#define BQ_MAX_CELLS		16
#define BQ_PINS			9
#define BQ_REGISTERS		128
#define BQ_BUFFER_BYTES		32
#define BQ_SAFETY_BITS		24
#define BQ_SECONDS(s)		((s64)(s) * NSEC_PER_SEC)
#define BQ_TICK_US		250000
#define BQ_ZERO_CELSIUS_MK	273150

/* Direct commands that hold measurements */
#define BQ_REG_CELLS		0x14
#define BQ_REG_STACK		0x34
#define BQ_REG_CURRENT		0x3a
#define BQ_REG_DIE		0x68
#define BQ_REG_PINS		0x6a

/* Data memory, where more than one file needs the entry */
#define BQ_MEMORY		0x9180
#define BQ_MEMORY_BYTES		(0x9345 - BQ_MEMORY)
#define BQ_CELL_GAINS		0x9180
#define BQ_PACK_GAIN		0x91a0
#define BQ_CC_GAIN		0x91a8
#define BQ_POWER_CONFIG		0x9234
#define BQ_COMM_TYPE		0x9239
#define BQ_VOLTAGE_TIME		0x924a
#define BQ_SECURITY_SETTINGS	0x9256
#define BQ_PIN_CONFIGS		0x92fa
#define BQ_VCELL_MODE		0x9304
#define BQ_FET_OPTIONS		0x9308
#define BQ_INTERCONNECTS	0x9315
#define BQ_BALANCING_CONFIG	0x9335
#define BQ_MFG_STATUS_INIT	0x9343

#define BQ_ALARM_WAKE		BIT(0)
#define BQ_ALARM_ADSCAN		BIT(1)
#define BQ_ALARM_FULLSCAN	BIT(7)
#define BQ_ALARM_INITCOMP	BIT(9)
#define BQ_ALARM_INITSTART	BIT(10)

/* Pin Config */
#define BQ_PIN_FUNCTION		GENMASK(1, 0)
#define BQ_PIN_SPECIAL		2

#define BQ_FET_CHG		BIT(0)
#define BQ_FET_PCHG		BIT(1)
#define BQ_FET_DSG		BIT(2)
#define BQ_FET_PDSG		BIT(3)

#define BQ_MFG_PCHG_TEST	BIT(0)
#define BQ_MFG_CHG_TEST		BIT(1)
#define BQ_MFG_DSG_TEST		BIT(2)
#define BQ_MFG_FET_EN		BIT(4)
#define BQ_MFG_PDSG_TEST	BIT(5)
#define BQ_MFG_PF_EN		BIT(6)
#define BQ_MFG_OTPW_EN		BIT(7)

enum bq_pin { BQ_PIN_ALERT = 2, BQ_PIN_TS2 = 4, BQ_PIN_DCHG = 7, BQ_PIN_DDSG };
enum bq_mode { BQ_NORMAL, BQ_SLEEP, BQ_CONFIG_UPDATE, BQ_DEEPSLEEP, BQ_SHUTDOWN };
/* As in Battery Status */
enum bq_security { BQ_FULLACCESS = 1, BQ_UNSEALED, BQ_SEALED };
enum bq_bus { BQ_NO_BUS, BQ_I2C, BQ_SPI };
enum bq_promptness { BQ_PROMPT_NEVER, BQ_PROMPT_STOP, BQ_PROMPT_ALWAYS };

enum bq_timer {
	BQ_TIMER_SLOT,
	BQ_TIMER_LOOP,
	BQ_TIMER_WINDOW,
	BQ_TIMER_START,
	BQ_TIMER_TICK,
	BQ_TIMER_TRIP,
	BQ_TIMER_BALANCE,
	/* A pending shutdown outlasts a change of mode. */
	BQ_TIMER_FETS_OFF,
	BQ_TIMER_SHUTDOWN,
	BQ_TIMERS
};

struct bq_part {
	struct bms_sim_part part;
	/* Mask of the channels that have a cell input */
	u16 channels;
	u16 device_number;
	/* Under bms-sim,other-assumptions */
	u16 other_device_number;
};

struct bq_adc {
	ktime_t loop_at;
	ktime_t loop_ends_at;
	s64 slot_ns;
	unsigned int slots;
	unsigned int slot;
	/* Which of a full scan's three loops this is */
	unsigned int third;
	unsigned int next_pin;
	bool scanned;

	int cell_uv[BQ_MAX_CELLS];
	int cell_shunt_nv[BQ_MAX_CELLS];
	int shunt_nv;
	int pin_uv[BQ_PINS];
	s16 pin_code[BQ_PINS];
	int stack_uv;
	int die_mdegc;
	int pin_mdegc[BQ_PINS];

	/* The shunt's voltage in this tick so far, times microseconds */
	s64 integral;
	ktime_t integrated_to;
	int cc1_ua;
};

/* Of the sensors with one use; with @count 0 the rest is 0. */
struct bq_temperatures {
	int count;
	int lowest;
	int highest;
	int sum;
};

struct bq_window {
	u8 low_byte;
	bool has_low_byte;
	u16 code;
	u8 buffer[BQ_BUFFER_BYTES];
	/* The bytes of @buffer that the host has written since @code */
	u32 written;
	u8 checksum;
	u8 length;
	bool accepted;
	bool echoes;
	/* So many bytes are being stored. */
	unsigned int storing;
	/* A fault may have changed what the host wrote here. */
	bool tainted;
	/* Numbers of the messages that last wrote the checksum and read a busy echo */
	u64 checksum_message;
	u64 busy_message;
	u16 previous_code;
	ktime_t previous_at;
};

/* What a reset clears */
struct bq_state {
	ktime_t reset_at;
	enum bq_security security;
	bool por;
	bool watchdog_bit;
	bool sleep_enabled;
	bool control_written;
	u8 mfg_status;
	u8 last_read;
	unsigned int ticks;
	ktime_t may_sleep_at;
	ktime_t traffic_at;
	unsigned int low_seconds;
	unsigned int hot_seconds;
	bool shutdown_opened_fets;
	/* It has stopped, but a wake pin keeps it from powering down. */
	bool soft_shutdown;

	u8 measured[BQ_REGISTERS];
	struct bq_adc adc;
	/* In 2^-32 userAh */
	u64 charge;
	ktime_t charge_reset_at;

	u16 alarm_status;
	u16 alarm_enable;
	u16 alarm_raw;
	/* Raw bits that record progress, and one-time events that are not yet latched */
	u16 alarm_progress;
	u16 alarm_events;

	/* Registers A, B, C and D, from the lowest byte up */
	u32 alerts;
	u32 tripped;
	u32 failed;
	/* Protections that are timing a trip or a recovery, and since when */
	u32 timing;
	ktime_t since[BQ_SAFETY_BITS];
	s16 snapshots[2][BQ_MAX_CELLS];
	u32 fet_blocks;
	/* Those of them that came from another command than FET_CONTROL */
	u8 command_blocks;

	u16 balance_request;
	u16 balancing;
	u16 balance_run_seconds;
	u32 balance_seconds[BQ_MAX_CELLS];

	struct bq_window window;
};

struct bq_port {
	enum bq_bus bus;
	bool crc;
	/* No transfer has been tried since the reset. */
	bool fresh;
	/* The reset has turned CRCs on or off. */
	bool crc_changed;
	/* The chip follows the transfer or frame that is on the wire. */
	bool listening;
	unsigned int count;
	u8 received[BQ_REGISTERS];

	/* I2C */
	bool reading;
	bool has_pointer;
	bool crc_is_next;
	unsigned int pointer;
	u8 sum;
	int held_byte;

	/* SPI */
	u8 reply[3];
	bool early;
	ktime_t frame_ended_at;
	ktime_t not_ready_until;
	ktime_t clock_from;
	ktime_t clock_until;
};

struct bq_sim {
	struct bms_sim_chip *chip;
	struct bms_sim_i2c_target i2c;
	struct bms_sim_spi_target spi;
	struct bms_sim_line *alert;
	u16 channels;
	u32 device_number;

	/* The board, and what the order suffix makes of Comm Type 0 */
	enum bq_bus wired_bus;
	bool default_crc;
	bool alert_pull_up;
	u32 shunt_uohm;
	int pack_uv;
	int load_uv;
	int charger_attached;
	int ts2_low;

	ktime_t now;
	ktime_t due[BQ_TIMERS];
	enum bq_mode mode;
	struct bq_state state;
	struct bq_port port;
	u8 memory[BQ_MEMORY_BYTES];
	u8 otp[BQ_MEMORY_BYTES];
	u8 first_otp[BQ_MEMORY_BYTES];
	u8 manufacturer_data[BQ_BUFFER_BYTES];
	u32 fets;
	u64 fuse_blown;

	u64 config_updates;
	u64 memory_writes;
	u64 writes_outside_update;
	u64 otp_writes;
	u64 seals;
	u64 bus_swaps;
	u64 resets;
	u64 fet_openings;
	u64 not_ready_frames;

	u32 raised_alerts;
	u32 raised_faults;
	u32 raised_pf_alerts;
	u32 raised_pf;
	int drop_comm_after;
	int ignore_memory_writes;
	u32 stuck_address;
	int reference_permille;
	int vss_counts;
	int stack_error_uv;

	/* Choices where the manuals are silent or disagree */
	int alarms_relatch;
	int scan_bits_late;
	int i2c_tears;
	int first_transfer_nack;
	int bad_crc_voids_write;
	int commands_echo;
	int lone_high_byte_runs;
	int window_advances;
	int subcommand_permille;
	int clock_permille;
	int boot_silence_us;
	int pins_spread;
	int unlisted_byte;
	int unused_pin_code;
	int open_mdegc;
	int short_mdegc;
	int overrange_negative;
	int gain_constant;
	int update_keeps_blocks;
	int update_keeps_charge;
	int update_sets_speed;
	int sum_in_centivolts;
	int version_bytes;
	int unsealed_updates;
	int update_entry_us;
	int fet_enable_sticks;
	int fet_control_apart;
	int not_ready_permille;
	int not_ready_us;
	int bad_mask_voids;
	int balance_at_once;
};

static inline bool bq_in_memory(unsigned int address)
{
	return address - BQ_MEMORY < BQ_MEMORY_BYTES;
}

static inline u8 bq_u8(const struct bq_sim *bq, unsigned int address)
{
	return bq->memory[address - BQ_MEMORY];
}

static inline u16 bq_u16(const struct bq_sim *bq, unsigned int address)
{
	return bq_u8(bq, address) | bq_u8(bq, address + 1) << 8;
}

static inline s16 bq_s16(const struct bq_sim *bq, unsigned int address)
{
	return bq_u16(bq, address);
}

/* A setting in whole degrees */
static inline int bq_mdegc(const struct bq_sim *bq, unsigned int address)
{
	return 1000 * (s8)bq_u8(bq, address);
}

static inline void bq_put(u8 *bytes, unsigned int size, u32 value)
{
	for (unsigned int i = 0; i < size; i++)
		bytes[i] = value >> 8 * i;
}

static inline bool bq_pin_is_special(const struct bq_sim *bq, enum bq_pin pin)
{
	return (bq_u8(bq, BQ_PIN_CONFIGS + pin) & BQ_PIN_FUNCTION) == BQ_PIN_SPECIAL;
}

static inline bool bq_is_running(const struct bq_sim *bq)
{
	return bq->mode == BQ_NORMAL || bq->mode == BQ_SLEEP;
}

static inline bool bq_is_busy(const struct bq_sim *bq)
{
	return bq->due[BQ_TIMER_WINDOW] != BMS_SIM_NEVER;
}

static inline bool bq_shutdown_is_pending(const struct bq_sim *bq)
{
	return bq->due[BQ_TIMER_SHUTDOWN] != BMS_SIM_NEVER;
}

/* Reserved ones included */
static inline unsigned int bq_num_channels(const struct bq_sim *bq)
{
	return fls(bq->channels);
}

static inline unsigned int bq_cell_of(const struct bq_sim *bq, unsigned int channel)
{
	return hweight16(bq->channels & (BIT(channel) - 1));
}

/* The channels that the settings say have a cell */
static inline u16 bq_used_cells(const struct bq_sim *bq)
{
	return (bq_u16(bq, BQ_VCELL_MODE) ?: U16_MAX) & bq->channels;
}

static inline u32 bq_alerts(const struct bq_sim *bq)
{
	return bq->state.alerts | bq->raised_alerts;
}

static inline u32 bq_faults(const struct bq_sim *bq)
{
	return bq->state.tripped | bq->raised_faults;
}

/* model.c */
extern const struct bq_part bms_sim_bq76942, bms_sim_bq769142, bms_sim_bq76952, bms_sim_bq76972;

/* adc.c */
int bq_sim_input_uv(const struct bq_sim *bq, unsigned int channel, ktime_t moment);
int bq_sim_shunt_nv(const struct bq_sim *bq);
int bq_sim_current_ua(const struct bq_sim *bq, int shunt_nv);
int bq_sim_user_ua(const struct bq_sim *bq);
struct bq_temperatures bq_sim_temperatures(const struct bq_sim *bq, bool of_fets);
s64 bq_sim_loop_ns(const struct bq_sim *bq);
void bq_sim_adc_start(struct bq_sim *bq, ktime_t t);
void bq_sim_adc_loop(struct bq_sim *bq);
void bq_sim_adc_slot(struct bq_sim *bq);
void bq_sim_adc_integrate(struct bq_sim *bq);
void bq_sim_adc_tick(struct bq_sim *bq);
void bq_sim_adc_status(const struct bq_sim *bq, unsigned int number, u8 *block);

/* bus.c */
__printf(2, 3) void bq_sim_format_violation(struct bq_sim *bq, const char *format, ...);
void bq_sim_select_bus(struct bq_sim *bq, u8 comm_type);
void bq_sim_select_speed(struct bq_sim *bq, u8 comm_type);
void bq_sim_bus_init(struct bq_sim *bq);

/* commands.c */
void bq_sim_command_begin(struct bq_sim *bq, u16 code, bool repeated);
void bq_sim_command_commit(struct bq_sim *bq);
void bq_sim_command_finish(struct bq_sim *bq);
void bq_sim_command_next_block(struct bq_sim *bq);

/* core.c */
void bq_sim_run(struct bq_sim *bq, ktime_t t);
void bq_sim_drive_alert(struct bq_sim *bq);
bool bq_sim_alert_is_asserted(const struct bq_sim *bq);
void bq_sim_update_alarms(struct bq_sim *bq, bool all);
void bq_sim_note_event(struct bq_sim *bq, u16 alarms);
bool bq_sim_is_ready(const struct bq_sim *bq);
void bq_sim_reset(struct bq_sim *bq);
void bq_sim_halt(struct bq_sim *bq, enum bq_mode mode);
void bq_sim_resume(struct bq_sim *bq);
void bq_sim_wake(struct bq_sim *bq);
void bq_sim_seal(struct bq_sim *bq);

/* memory.c */
int bq_sim_memory_probe(struct bq_sim *bq);
bool bq_sim_is_documented(const struct bq_sim *bq, unsigned int address);
unsigned int bq_sim_trim(unsigned int address);
u8 bq_sim_memory_byte(const struct bq_sim *bq, unsigned int address);

/* protect.c */
void bq_sim_compare(struct bq_sim *bq);
void bq_sim_protect_second(struct bq_sim *bq);
void bq_sim_force_failure(struct bq_sim *bq);
void bq_sim_update_fets(struct bq_sim *bq, bool may_close);
const char *bq_sim_balance_request(struct bq_sim *bq, u16 mask);
void bq_sim_balance_stop(struct bq_sim *bq);

/* registers.c */
u8 bq_sim_read(struct bq_sim *bq, unsigned int reg);
void bq_sim_write(struct bq_sim *bq, unsigned int reg, u8 byte);

/* shutdown.c */
void bq_sim_request_shutdown(struct bq_sim *bq, bool at_once);
void bq_sim_shutdown_open_fets(struct bq_sim *bq);
void bq_sim_shut_down(struct bq_sim *bq);
bool bq_sim_wake_pin_is_active(const struct bq_sim *bq);

#endif
