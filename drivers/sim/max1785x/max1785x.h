/* SPDX-License-Identifier: GPL-2.0-only */
/* A chain of MAX17852 and MAX17853 behind one or two bridges. */
#ifndef BMS_SIM_MAX1785X_H
#define BMS_SIM_MAX1785X_H

#include <linux/bitfield.h>
#include <linux/bitmap.h>

#include "bridge.h"

#define MAX_CELLS		14
#define MAX_ALL_CELLS		GENMASK(MAX_CELLS - 1, 0)
#define MAX_AUX_PINS		6
#define MAX_VAA_UV		3300000

enum max_register {
	MAX_VERSION = 0x00, MAX_ADDRESS, MAX_STATUS1, MAX_STATUS2, MAX_STATUS3, MAX_FMEA1,
	MAX_FMEA2, MAX_ALRTSUM, MAX_ALRTOVCELL, MAX_ALRTUVCELL, MAX_MINMAXCELL,
	MAX_ALRTAUXOV = 0x0c, MAX_ALRTAUXUV, MAX_ALRTCOMPOV, MAX_ALRTCOMPUV, MAX_ALRTCOMPAUXOV,
	MAX_ALRTCOMPAUXUV, MAX_ALRTBALSW, MAX_SWACTION, MAX_DEVCFG1, MAX_DEVCFG2, MAX_AUXGPIOCFG,
	MAX_GPIOCFG, MAX_PACKCFG, MAX_ALRTIRQEN, MAX_ALRTOVEN, MAX_ALRTUVEN, MAX_ALRTAUXOVEN,
	MAX_ALRTAUXUVEN,
	/* Four each: OV clear, OV set, UV clear, UV set */
	MAX_CELL_LIMITS = 0x1f, MAX_BIPOLAR_LIMITS = 0x24, MAX_BLOCK_LIMITS = 0x28,
	MAX_CSA_LIMITS = 0x2c, MAX_RATIO_LIMITS = 0x30, MAX_ABSOLUTE_LIMITS = 0x34,
	MAX_MSMTCH = 0x23,
	MAX_COMPOVTH = 0x38, MAX_COMPUVTH, MAX_COMPAUXROVTH, MAX_COMPAUXRUVTH, MAX_COMPAUXAOVTH,
	MAX_COMPAUXAUVTH, MAX_COMPOPNTH,
	MAX_COMPACCOVTH = 0x41, MAX_COMPACCUVTH, MAX_BALSHRTTHR, MAX_BALLOWTHR, MAX_BALHIGHTHR,
	MAX_CSA, MAX_CELL1,
	MAX_BLOCK = 0x55, MAX_TOTAL, MAX_DIAG1, MAX_DIAG2, MAX_AUX0,
	MAX_POLARITYCTRL = 0x5f, MAX_AUXREFCTRL, MAX_AUXTIME, MAX_ACQCFG, MAX_BALSWDLY,
	MAX_MEASUREEN1, MAX_MEASUREEN2, MAX_SCANCTRL,
	MAX_DIAGCFG = 0x6b, MAX_CTSTCFG, MAX_AUXTSTCFG, MAX_DIAGGENCFG, MAX_BALSWCTRL, MAX_BALEXP1,
	MAX_BALAUTOUVTHR = 0x7e, MAX_BALDLYCTRL, MAX_BALCTRL, MAX_BALSTAT, MAX_BALUVSTAT,
	MAX_BALDATA, MAX_I2CPNTR, MAX_I2CWDATA1, MAX_I2CWDATA2, MAX_I2CRDATA1, MAX_I2CRDATA2,
	MAX_I2CCFG, MAX_I2CSTAT, MAX_I2CSEND, MAX_ID1, MAX_ID2,
	MAX_REGISTERS = 0x99
};

/* ADDRESS */
#define MAX_ADDRUNLOCK		BIT(15)
#define MAX_BOTTOM_ADDRESS	GENMASK(14, 10)
#define MAX_TOP_ADDRESS		GENMASK(9, 5)
#define MAX_OWN_ADDRESS		GENMASK(4, 0)
/* STATUS1 */
#define MAX_ALRTRST		BIT(14)
#define MAX_ALRTMSMTCH		BIT(13)
#define MAX_ALRTCELLOV		BIT(12)
#define MAX_ALRTCELLUV		BIT(11)
#define MAX_ALRTBLKOV		BIT(10)
#define MAX_ALRTBLKUV		BIT(9)
#define MAX_ALRTANYAUXOV	BIT(8)
#define MAX_ALRTANYAUXUV	BIT(7)
#define MAX_ALRTPEC		BIT(5)
#define MAX_ALRTFMEA		GENMASK(1, 0)
/* STATUS2 */
#define MAX_ALRTPEC_ON(path)	BIT(15 - (path))
#define MAX_ALRTDUALUART	BIT(9)
#define MAX_ALRTI2C		BIT(2)
#define MAX_ALRTRJCT		BIT(0)
/* DEVCFG1 */
#define MAX_UARTCFG		GENMASK(15, 14)
#define MAX_ALIVECNTEN		BIT(9)
#define MAX_UARTHOST		BIT(8)
/* AUXGPIOCFG */
#define MAX_I2CEN		BIT(15)
#define MAX_GPIO_PINS		GENMASK(13, 8)
/* SCANCTRL */
#define MAX_SCANDONE		BIT(15)
#define MAX_SCAN		BIT(0)
/* BALCTRL */
#define MAX_CBMODE		GENMASK(13, 11)

enum max_uart_mode { MAX_CABLE_LOOP, MAX_INTERNAL_LOOP, MAX_ALERT_LINE, MAX_DUAL };
enum max_balancing { MAX_BAL_OFF, MAX_BAL_RUNNING, MAX_BAL_FINISHED, MAX_BAL_ABORTED };
enum max_timer { MAX_TIMER_SCAN, MAX_TIMER_BALANCING, MAX_TIMER_I2C, MAX_TIMERS };
enum max_scan_step { MAX_SCAN_IDLE, MAX_SCAN_CELLS, MAX_SCAN_AUX, MAX_SCAN_END };

struct max_scan {
	enum max_scan_step next;
	u16 control;
	ktime_t started_at;
	ktime_t sampled_at;
	bool excused;
	bool pauses_balancing;
	int cell_uv[MAX_CELLS];
	int bend_uv[MAX_CELLS];
	int aux_uv[MAX_AUX_PINS];
};

struct max_monitor {
	struct bms_sim_chip *chip;
	struct max_pack *mp;
	bool is_17852;
	u32 model;
	u32 id;
	u32 fmea1_faults;
	u32 fmea2_faults;
	int scan_hangs;
	int block_error_uv;

	int awake;
	/* When it will have woken or powered down */
	ktime_t power_due;
	/* Of the baud rate that it has locked to, or 0 */
	unsigned int bit_ns;
	/* A write takes effect when its message ends. */
	struct {
		bool waits;
		bool to_all;
		u8 reg;
		u16 value;
	} write[MAX_PATHS];

	/* A fault has reset it, and the host has not cleared ALRTRST since. */
	bool reset_unnoticed;
	/* The registers whose write a fault took without a trace, until they are read or set */
	DECLARE_BITMAP(missed, MAX_REGISTERS);

	u16 regs[MAX_REGISTERS];
	ktime_t due[MAX_TIMERS];
	struct max_scan scan;
	ktime_t test_current_at;
	enum max_balancing balancing;
	ktime_t balancing_since;
	ktime_t i2c_started_at;
};

/* How far a bridge's characters get */
struct max_route {
	struct {
		u8 chip;
		u8 path;
	} hops[2 * BMS_SIM_MAX_CHIPS];
	unsigned int count;
	/* So many more hops follow, above a chip that loops back. What they do is lost. */
	unsigned int overhearing;
	bool closed;
	/* The monitor at which they end, unless the cable is to blame */
	struct max_monitor *blocker;
};

/* What the sources leave open, and what depends on the board */
struct max_choices {
	int down_readall_farthest_first;
	int helloall_wraps;
	int scancfg_swapped;
	int diag_swapped;
	int rx_byte_clears;
	int stop_needs_slot;
	int disabled_keep_results;
	int other_die_formula;
	int bipolar_signed;
	int locked_chips_count;
	int switch_test_masked;
	int comparator_no_datardy;
	int no_loopback_cable;
	int no_internal_loopback;
	int loopback_passes_up;
	int loopback_leaves_fragment;
	int gpiocfg_swapped;
	int bridge_loses_frame;
	int bridge_start_us;
	int scan_permille;
	int wake_us;
	int power_down_ms;
	int open_wire_settling_us;
	int switch_drop_microvolt;
	int absolute_aux_microvolt;
	u32 power_up_status3;
	u32 power_up_fmea1;
	u32 power_up_fmea2;
};

struct max_pack {
	struct bms_sim_pack *pack;
	/* The part, with the board's own watchdog_ms */
	struct bms_sim_part part;
	struct max_choices choices;
	u8 pec_table[256];
	bool has_17852;
	/* How far the bridges and the monitors' power have run. Monitors catch up when used. */
	ktime_t now;
	ktime_t power_due;
	ktime_t faulted_at;

	int broken_link[MAX_PATHS];
	int zero_replies;
	int damaged_hellos;
	int overflow_replies;
	int reply_delay_us;
	u64 uart_messages;

	unsigned int num_bridges;
	struct max_bridge *bridges[MAX_PATHS];
	struct max_route routes[MAX_PATHS];
	struct max_monitor *monitors_end;
	struct max_monitor monitors[];
};

static inline enum max_uart_mode max_uart_mode(const struct max_monitor *mon)
{
	return FIELD_GET(MAX_UARTCFG, mon->regs[MAX_DEVCFG1]);
}

static inline bool max_loops_back(const struct max_monitor *mon)
{
	return max_uart_mode(mon) == MAX_INTERNAL_LOOP && !mon->mp->choices.no_internal_loopback;
}

/* The AUX pins that the part has and that are neither GPIO nor I2C */
static inline u32 max_analog_pins(const struct max_monitor *mon)
{
	u16 config = mon->regs[MAX_AUXGPIOCFG];
	u32 pins = mon->is_17852 ? GENMASK(3, config & MAX_I2CEN ? 2 : 0) : GENMASK(5, 0);

	return pins & ~FIELD_GET(MAX_GPIO_PINS, config);
}

extern const struct bms_sim_part bms_sim_max17852, bms_sim_max17853;

/* excuses.c */
bool max_sim_strikes(struct max_pack *mp, int *count);
bool max_sim_cable_is_cut(const struct max_pack *mp);
bool max_sim_messages_excused(const struct max_pack *mp);
__printf(2, 3) void max_sim_flow_violation(struct max_pack *mp, const char *format, ...);
void max_sim_set_unnoticed_reset(struct max_monitor *mon, bool unnoticed);
void max_sim_set_missed(struct max_monitor *mon, unsigned int reg, bool missed);
void max_sim_starved(struct max_monitor *mon);
void max_sim_start_afresh(struct max_pack *mp);

/* chain.c */
void max_sim_power_down(struct max_monitor *mon);
void max_sim_route(struct max_pack *mp);
void max_sim_run(struct max_pack *mp, ktime_t t);

/* protocol.c */
void max_sim_pec_init(struct max_pack *mp);
u32 max_sim_pass_message(struct max_bridge *bridge, u8 *bytes, unsigned int len);
void max_sim_end_message(struct max_bridge *bridge, bool complete);

/* registers.c */
void max_sim_reset(struct max_monitor *mon, ktime_t t);
void max_sim_latch_power_up_alerts(struct max_monitor *mon);
void max_sim_catch_up(struct max_monitor *mon, ktime_t t);
u16 max_sim_alerts(struct max_monitor *mon);
u16 max_sim_read(struct max_monitor *mon, unsigned int reg, ktime_t t);
void max_sim_write(struct max_monitor *mon, unsigned int reg, u16 value, bool to_all, ktime_t t);

/* balance.c */
void max_sim_drive_switches(struct max_monitor *mon, ktime_t t);
void max_sim_end_balancing(struct max_monitor *mon, enum max_balancing how, ktime_t t);
u16 max_sim_balancing_status(const struct max_monitor *mon, ktime_t t);
void max_sim_write_balancing(struct max_monitor *mon, unsigned int reg, u16 value, ktime_t t);

/* scan.c */
bool max_sim_scan_excused(const struct max_monitor *mon);
void max_sim_write_scanctrl(struct max_monitor *mon, u16 value, ktime_t t);
void max_sim_scan_step(struct max_monitor *mon, ktime_t t);

/* i2c.c */
void max_sim_write_i2c(struct max_monitor *mon, unsigned int reg, u16 value, ktime_t t);
void max_sim_end_i2c(struct max_monitor *mon, ktime_t t);

#endif
