// SPDX-License-Identifier: GPL-2.0-only
/* The BQ769x2's subcommands, and data memory access through the same window. */

#include <linux/bitops.h>
#include <linux/string.h>

#include "bq769x2.h"

#define CONFIG_RAM_SIGNATURE	0x91e0
#define FIRST_SETTING		0x9231
#define UNSEAL_KEYS		0x9257
#define FULL_ACCESS_KEYS	0x925b

#define SECURITY_LOCK_CFG	BIT(1)
#define SECURITY_PERM_SEAL	BIT(2)
#define FET_HOST_EN		BIT(2)
#define OTP_OK			BIT(7)
#define OTP_LOCKED		BIT(5)
#define FUSE_BLOWN_FLAG		0x72

/* The length register counts the address, the checksum and itself. */
#define LENGTH_OVERHEAD		4
#define STORE_US		200
#define PAIR_NS			BQ_SECONDS(4)
/* One report: so soon after a reset RESET_PASSQ left this in the whole part of the charge. */
#define PASSQ_READY_NS		BMS_SIM_MS(250)
#define PASSQ_GARBAGE		0xffff8001ULL

enum {
	DEVICE_NUMBER = 0x0001, FW_VERSION, HW_VERSION, IROM_SIG, STATIC_CFG_SIG,
	PREV_MACWRITE = 0x0007, DROM_SIG = 0x0009,
	EXIT_DEEPSLEEP = 0x000e, DEEPSLEEP, SHUTDOWN, RESET = 0x0012,
	PDSGTEST = 0x001c, FUSE_TOGGLE, PCHGTEST, CHGTEST, DSGTEST,
	FET_ENABLE = 0x0022, PF_ENABLE = 0x0024, SEAL = 0x0030, SECURITY_KEYS = 0x0035,
	SAVED_PF_STATUS = 0x0053, MANUFACTURING_STATUS = 0x0057,
	MANU_DATA = 0x0070, DASTATUS1, DASTATUS4 = 0x0074, DASTATUS6 = 0x0076, DASTATUS7,
	CUV_SNAPSHOT = 0x0080, COV_SNAPSHOT, RESET_PASSQ, CB_ACTIVE_CELLS, CB_SET_LVL,
	CBSTATUS1, CBSTATUS2, CBSTATUS3, PTO_RECOVER = 0x008a,
	SET_CFGUPDATE = 0x0090, EXIT_CFGUPDATE = 0x0092,
	DSG_PDSG_OFF, CHG_PCHG_OFF, ALL_FETS_OFF, ALL_FETS_ON, FET_CONTROL, REG12_CONTROL,
	SLEEP_ENABLE, SLEEP_DISABLE, OCDL_RECOVER, LOAD_DETECT_OFF = 0x009f,
	OTP_WR_CHECK, OTP_WRITE,
	PF_FORCE_A = 0x2857, PF_FORCE_B = 0x29a3, SWAP_COMM_MODE = 0x29bc, SWAP_TO_I2C = 0x29e7,
	SWAP_TO_SPI = 0x7c35, SWAP_TO_HDQ = 0x7c40,
	READ_CAL1 = 0xf081, CAL_CUV = 0xf090, CAL_COV,
};

#define WHEN_SEALED	BIT(0)
#define FULL_ONLY	BIT(1)
#define TOGGLES		BIT(2)
#define NOT_MODELLED	BIT(3)

/* Codes @first to @last take @us, and give and take so many bytes. */
struct command {
	u16 first;
	u16 last;
	u16 us;
	u8 flags;
	u8 gives;
	u8 takes;
};

static const struct command commands[] = {
	{ BQ_MEMORY, BQ_MEMORY + BQ_MEMORY_BYTES - 1, 660, 0, 32, 32 },
	{ DEVICE_NUMBER, DEVICE_NUMBER, 400, WHEN_SEALED, 2 },
	{ FW_VERSION, FW_VERSION, 400, WHEN_SEALED, 6 },
	{ HW_VERSION, HW_VERSION, 400, WHEN_SEALED, 2 },
	{ IROM_SIG, IROM_SIG, 8500, WHEN_SEALED, 2 },
	{ STATIC_CFG_SIG, STATIC_CFG_SIG, 450, WHEN_SEALED, 2 },
	{ PREV_MACWRITE, PREV_MACWRITE, 500, WHEN_SEALED, 2 },
	{ DROM_SIG, DROM_SIG, 650, WHEN_SEALED, 2 },
	{ EXIT_DEEPSLEEP, SHUTDOWN, 500, WHEN_SEALED },
	{ RESET, RESET, 500 },
	{ FUSE_TOGGLE, FUSE_TOGGLE, 500, TOGGLES },
	{ PDSGTEST, DSGTEST, 900, TOGGLES },
	{ FET_ENABLE, FET_ENABLE, 500, TOGGLES },
	{ PF_ENABLE, PF_ENABLE, 500, TOGGLES },
	{ SEAL, SEAL, 500 },
	{ SECURITY_KEYS, SECURITY_KEYS, 660, FULL_ONLY, 8, 8 },
	{ SAVED_PF_STATUS, SAVED_PF_STATUS, 500, WHEN_SEALED, 5 },
	{ MANUFACTURING_STATUS, MANUFACTURING_STATUS, 605, WHEN_SEALED, 2 },
	{ MANU_DATA, MANU_DATA, 660, WHEN_SEALED, 32, 32 },
	{ DASTATUS1, DASTATUS6, 660, WHEN_SEALED, 32 },
	{ DASTATUS7, DASTATUS7, 660, WHEN_SEALED, 16 },
	{ CUV_SNAPSHOT, COV_SNAPSHOT, 660, WHEN_SEALED, 32 },
	{ RESET_PASSQ, RESET_PASSQ, 600, WHEN_SEALED },
	{ CB_ACTIVE_CELLS, CB_ACTIVE_CELLS, 560, WHEN_SEALED, 2, 2 },
	{ CB_SET_LVL, CB_SET_LVL, 480, NOT_MODELLED },
	{ CBSTATUS1, CBSTATUS1, 575, WHEN_SEALED, 2 },
	{ CBSTATUS2, CBSTATUS3, 575, WHEN_SEALED, 32 },
	{ PTO_RECOVER, PTO_RECOVER, 500, WHEN_SEALED },
	{ SET_CFGUPDATE, SET_CFGUPDATE },
	{ EXIT_CFGUPDATE, EXIT_CFGUPDATE, 0, WHEN_SEALED },
	{ DSG_PDSG_OFF, ALL_FETS_OFF, 550, WHEN_SEALED },
	{ ALL_FETS_ON, ALL_FETS_ON, 500, WHEN_SEALED },
	{ FET_CONTROL, FET_CONTROL, 495, WHEN_SEALED, 0, 1 },
	{ REG12_CONTROL, REG12_CONTROL, 450, WHEN_SEALED, 0, 1 },
	{ SLEEP_ENABLE, LOAD_DETECT_OFF, 500, WHEN_SEALED },
	{ OTP_WR_CHECK, OTP_WRITE, 580, FULL_ONLY, 3 },
	/* Output pins low, then high */
	{ 0x2800, 0x2802, 500, WHEN_SEALED },
	{ 0x2806, 0x2808, 500, WHEN_SEALED },
	{ 0x2810, 0x2812, 500, WHEN_SEALED },
	{ 0x2816, 0x2818, 500, WHEN_SEALED },
	{ PF_FORCE_A, PF_FORCE_A, 500, WHEN_SEALED },
	{ PF_FORCE_B, PF_FORCE_B, 800, WHEN_SEALED },
	{ SWAP_COMM_MODE, SWAP_COMM_MODE, 500 },
	{ SWAP_TO_I2C, SWAP_TO_I2C, 500 },
	{ SWAP_TO_SPI, SWAP_TO_SPI, 500 },
	{ SWAP_TO_HDQ, SWAP_TO_HDQ, 500 },
	{ READ_CAL1, READ_CAL1, 630, NOT_MODELLED },
	{ CAL_CUV, CAL_COV, 500, NOT_MODELLED },
};

static const struct command *find_command(const struct bq_sim *bq, u16 code)
{
	if (code == DASTATUS4 && bq_num_channels(bq) < BQ_MAX_CELLS)
		return NULL;

	for (unsigned int i = 0; i < ARRAY_SIZE(commands); i++) {
		if (code >= commands[i].first && code <= commands[i].last)
			return &commands[i];
	}

	return NULL;
}

static void complain(struct bq_sim *bq, u16 code, const char *reason)
{
	if (reason && !bq->state.window.tainted)
		bms_sim_chip_violation(bq->chip, "subcommand %#06x: %s", code, reason);
}

static u8 checksum(const struct bq_window *window, unsigned int count)
{
	u8 sum = window->code + (window->code >> 8);

	for (unsigned int i = 0; i < count; i++)
		sum += window->buffer[i];

	return ~sum;
}

static unsigned int duration_us(const struct bq_sim *bq, const struct command *command)
{
	if (command->first == SET_CFGUPDATE)
		return bq->update_entry_us;

	return command->first == EXIT_CFGUPDATE ? bq->update_entry_us / 2 : command->us;
}

static void keep_busy(struct bq_sim *bq, unsigned int us)
{
	bq->state.window.echoes = false;
	bq->due[BQ_TIMER_WINDOW] = bq->now + (s64)us * bq->subcommand_permille;
}

static bool follows(const struct bq_sim *bq, u16 code)
{
	const struct bq_window *window = &bq->state.window;

	return window->previous_code == code && bq->now - window->previous_at <= PAIR_NS;
}

static void remember(struct bq_sim *bq, u16 code)
{
	bq->state.window.previous_code = code;
	bq->state.window.previous_at = bq->now;
}

/* Returns whether @code is one of the four keys. */
static bool try_key(struct bq_sim *bq, u16 code)
{
	enum bq_security *security = &bq->state.security;
	unsigned int keys = *security == BQ_SEALED ? UNSEAL_KEYS : FULL_ACCESS_KEYS;
	bool locked = *security == BQ_SEALED &&
		      bq_u8(bq, BQ_SECURITY_SETTINGS) & SECURITY_PERM_SEAL;

	if (*security != BQ_FULLACCESS && !locked && follows(bq, bq_u16(bq, keys)) &&
	    code == bq_u16(bq, keys + 2)) {
		(*security)--;
		remember(bq, 0);
		return true;
	}

	remember(bq, code);
	for (keys = UNSEAL_KEYS; keys <= FULL_ACCESS_KEYS + 2; keys += 2) {
		if (code == bq_u16(bq, keys))
			return true;
	}

	return false;
}

static bool may_update(const struct bq_sim *bq)
{
	return bq->state.security == BQ_FULLACCESS ||
	       (bq->state.security == BQ_UNSEALED && bq->unsealed_updates);
}

static const char *refusal(const struct bq_sim *bq, const struct command *command)
{
	if (command->flags & NOT_MODELLED)
		return "not modelled";
	if (bq->state.security == BQ_SEALED && !(command->flags & WHEN_SEALED))
		return "the chip is sealed";
	if ((command->flags & FULL_ONLY && bq->state.security != BQ_FULLACCESS) ||
	    (command->first == SET_CFGUPDATE && !may_update(bq)))
		return "needs FULLACCESS";
	if (command->first == SET_CFGUPDATE && bq_u8(bq, BQ_SECURITY_SETTINGS) & SECURITY_LOCK_CFG)
		return "barred by LOCK_CFG";

	return NULL;
}

/* @repeated: the high byte came alone, as when an SPI host sends each frame twice. */
void bq_sim_command_begin(struct bq_sim *bq, u16 code, bool repeated)
{
	const struct command *command = find_command(bq, code);
	struct bq_window *window = &bq->state.window;

	if (repeated && !bq->lone_high_byte_runs)
		return;
	if (repeated && command && command->flags & TOGGLES)
		complain(bq, code, "its high byte alone toggles again");
	if (repeated && bq_is_busy(bq)) {
		bq->due[BQ_TIMER_WINDOW] = bq->now;
		bq_sim_run(bq, bq->now);
		if (bq->mode == BQ_SHUTDOWN || !bq_sim_is_ready(bq))
			return;
	}

	if (bq_is_busy(bq) || !bq_sim_is_ready(bq)) {
		complain(bq, code, bq_is_busy(bq) ? "the last one is still running" :
						    "the chip is still starting");
		window->accepted = false;
		return;
	}
	if (bq->drop_comm_after) {
		bq->drop_comm_after--;
	} else if (bms_sim_drops(bq->chip, BMS_SIM_DROP_COMM)) {
		window->tainted = true;
		return;
	}

	window->code = code;
	window->written = 0;
	window->echoes = false;
	window->accepted = command && !refusal(bq, command);
	if (window->accepted)
		keep_busy(bq, duration_us(bq, command));
	else if (!try_key(bq, code))
		complain(bq, code, command ? refusal(bq, command) : "undefined");
}

static const char *store_refusal(const struct bq_sim *bq, int count)
{
	const struct bq_window *window = &bq->state.window;
	const struct command *command = find_command(bq, window->code);
	bool is_memory = bq_in_memory(window->code);

	if (bq_is_busy(bq))
		return "checksum written while it is running";
	if (!window->accepted || !command || !command->takes)
		return "takes no data";
	if (count < (is_memory ? 1 : command->takes) || count > command->takes)
		return "wrong length";
	if (checksum(window, count) != window->checksum)
		return "wrong checksum";
	if (is_memory ? !may_update(bq) :
			window->code == MANU_DATA && bq->state.security != BQ_FULLACCESS)
		return "writing needs FULLACCESS";

	return NULL;
}

/* The host has written the length. */
void bq_sim_command_commit(struct bq_sim *bq)
{
	struct bq_window *window = &bq->state.window;
	int count = window->length - LENGTH_OVERHEAD;
	const char *reason;

	/* An SPI host may send the frame twice. */
	if (window->storing && bq_is_busy(bq) && count == window->storing &&
	    bq->port.bus == BQ_SPI)
		return;

	reason = store_refusal(bq, count);
	if (reason) {
		complain(bq, window->code, reason);
	} else if (!bms_sim_drops(bq->chip, BMS_SIM_DROP_CONFIG)) {
		window->storing = count;
		keep_busy(bq, STORE_US);
	}
}

static void store_memory(struct bq_sim *bq, unsigned int address, const u8 *data,
			 unsigned int count)
{
	bool documented = true;

	for (unsigned int i = 0; i < count; i++) {
		if (!bq_sim_is_documented(bq, address + i))
			documented = false;
		else if (!bq->ignore_memory_writes && address + i != bq->stuck_address)
			bq->memory[address + i - BQ_MEMORY] = data[i];
	}

	bq->memory_writes++;
	if (!documented)
		complain(bq, address, "write to undocumented data memory");
	if (bq->mode != BQ_CONFIG_UPDATE) {
		bq->writes_outside_update++;
		complain(bq, address, "data memory written outside CONFIG_UPDATE");
	}
}

static void block_fets(struct bq_sim *bq, u8 blocks, u8 by_command)
{
	u16 code = bq->state.window.code;

	if (!(bq_u8(bq, BQ_FET_OPTIONS) & FET_HOST_EN)) {
		complain(bq, code, "ignored without HOST_FET_EN");
		return;
	}

	if ((code == DSG_PDSG_OFF || code == FET_CONTROL) && bq_pin_is_special(bq, BQ_PIN_DDSG))
		complain(bq, code, "not for a board that uses DDSG");
	if ((code == CHG_PCHG_OFF || code == FET_CONTROL) && bq_pin_is_special(bq, BQ_PIN_DCHG))
		complain(bq, code, "not for a board that uses DCHG");

	bq->state.fet_blocks = blocks;
	bq->state.command_blocks = by_command;
	bq_sim_update_fets(bq, false);
}

static void add_blocks(struct bq_sim *bq, u8 fets)
{
	block_fets(bq, bq->state.fet_blocks | fets, bq->state.command_blocks | fets);
}

/* The bits of FET_CONTROL are not in the order of FET Status. */
static void control_fets(struct bq_sim *bq, u8 bits)
{
	u8 kept = bq->fet_control_apart ? bq->state.fet_blocks & bq->state.command_blocks : 0;

	block_fets(bq, kept | (bits & 0x3) << 2 | (bits & 0xc) >> 2, kept);
}

static void store(struct bq_sim *bq, u16 code, const u8 *data, unsigned int count)
{
	switch (code) {
	case CB_ACTIVE_CELLS:
		complain(bq, code, bq_sim_balance_request(bq, data[0] | data[1] << 8));
		break;
	case FET_CONTROL:
		control_fets(bq, data[0]);
		break;
	case SECURITY_KEYS:
		for (unsigned int i = 0; i < count; i++)
			bq->memory[UNSEAL_KEYS - BQ_MEMORY + i] = data[i ^ 1];
		break;
	case MANU_DATA:
		memcpy(bq->manufacturer_data, data, count);
		bq->otp_writes += !!(bq->state.mfg_status & BQ_MFG_OTPW_EN);
		break;
	case REG12_CONTROL:
		break;
	default:
		store_memory(bq, code, data, count);
	}
}

/* TI's algorithm is not known; this one only changes when the settings do. */
static u16 signature(const struct bq_sim *bq)
{
	u16 sum = 0;

	for (unsigned int address = FIRST_SETTING; bq_in_memory(address); address++)
		sum = (sum * 31 + bq_u8(bq, address)) & S16_MAX;

	return sum | (sum != bq_u16(bq, CONFIG_RAM_SIGNATURE)) << 15;
}

static u8 write_otp(struct bq_sim *bq, bool for_real)
{
	if (bq->mode != BQ_CONFIG_UPDATE) {
		if (for_real)
			complain(bq, OTP_WRITE, "needs CONFIG_UPDATE");
		return OTP_LOCKED;
	}

	if (for_real) {
		memcpy(bq->otp, bq->memory, sizeof(bq->otp));
		bq->otp_writes++;
	}

	return OTP_OK;
}

/* @data starts as zeros, which is also the answer where no real one is known. */
static void answer(struct bq_sim *bq, u16 code, u8 *data)
{
	u16 device = bq->device_number;
	const struct bq_state *state = &bq->state;

	switch (code) {
	case DEVICE_NUMBER:
		bq_put(data, 2, device);
		break;
	case FW_VERSION:
		memcpy(data, ((u8[]){ device >> 8, device, 0x00, 0x36, 0x00, 0x39 }), 6);
		break;
	case STATIC_CFG_SIG:
		bq_put(data, 2, signature(bq));
		break;
	case PREV_MACWRITE:
		bq_put(data, 2, state->window.previous_code);
		break;
	case SECURITY_KEYS:
		for (unsigned int i = 0; i < 8; i++)
			data[i ^ 1] = bq_u8(bq, UNSEAL_KEYS + i);
		break;
	case SAVED_PF_STATUS:
		bq_put(data, 4, state->failed);
		data[4] = bq->fuse_blown ? FUSE_BLOWN_FLAG : 0;
		break;
	case MANUFACTURING_STATUS:
		data[0] = state->mfg_status;
		break;
	case MANU_DATA:
		memcpy(data, bq->manufacturer_data, BQ_BUFFER_BYTES);
		break;
	case DASTATUS1 ... DASTATUS7:
		bq_sim_adc_status(bq, code - DASTATUS1 + 1, data);
		break;
	case CUV_SNAPSHOT ... COV_SNAPSHOT:
		for (unsigned int cell = 0; cell < BQ_MAX_CELLS; cell++)
			bq_put(data + 2 * cell, 2, state->snapshots[code - CUV_SNAPSHOT][cell]);
		break;
	case CB_ACTIVE_CELLS:
		bq_put(data, 2, state->balancing);
		break;
	case CBSTATUS1:
		bq_put(data, 2, state->balance_run_seconds);
		break;
	case CBSTATUS2 ... CBSTATUS3:
		for (unsigned int i = 0; i < 8; i++)
			bq_put(data + 4 * i, 4, state->balance_seconds[8 * (code - CBSTATUS2) + i]);
		break;
	case OTP_WR_CHECK ... OTP_WRITE:
		data[0] = write_otp(bq, code == OTP_WRITE);
		break;
	case BQ_MEMORY ... BQ_MEMORY + BQ_MEMORY_BYTES - 1:
		for (unsigned int i = 0; i < BQ_BUFFER_BYTES; i++)
			data[i] = bq_sim_memory_byte(bq, code + i);
		break;
	}
}

/* What the host has written since the address is not overwritten. */
static void fill_buffer(struct bq_sim *bq, unsigned int count)
{
	struct bq_window *window = &bq->state.window;
	u8 data[BQ_BUFFER_BYTES] = {};

	answer(bq, window->code, data);
	for (unsigned int i = 0; i < count; i++) {
		if (!(window->written & BIT(i)))
			window->buffer[i] = data[i];
	}
	window->checksum = checksum(window, count);
	window->length = count + LENGTH_OVERHEAD;
}

void bq_sim_command_next_block(struct bq_sim *bq)
{
	struct bq_window *window = &bq->state.window;

	if (!window->echoes || !bq_in_memory(window->code) ||
	    !bq_in_memory(window->code + BQ_BUFFER_BYTES))
		return;

	window->code += BQ_BUFFER_BYTES;
	window->written = 0;
	fill_buffer(bq, BQ_BUFFER_BYTES);
}

static void change_mode(struct bq_sim *bq, u16 code)
{
	struct bq_state *state = &bq->state;

	switch (code) {
	case SET_CFGUPDATE:
		if (bq->mode == BQ_CONFIG_UPDATE)
			break;
		bq->config_updates++;
		state->mfg_status = bq_u8(bq, BQ_MFG_STATUS_INIT);
		bq_sim_halt(bq, BQ_CONFIG_UPDATE);
		break;
	case EXIT_CFGUPDATE:
	case EXIT_DEEPSLEEP:
		if (bq->mode == (code == EXIT_CFGUPDATE ? BQ_CONFIG_UPDATE : BQ_DEEPSLEEP))
			bq_sim_resume(bq);
		break;
	case DEEPSLEEP:
		if (follows(bq, DEEPSLEEP) && bq_is_running(bq))
			bq_sim_halt(bq, BQ_DEEPSLEEP);
		break;
	case SHUTDOWN:
		if (state->security != BQ_SEALED)
			bq_sim_request_shutdown(bq, follows(bq, SHUTDOWN));
		else if (follows(bq, SHUTDOWN))
			bq_sim_request_shutdown(bq, false);
		break;
	case RESET:
		bq_sim_reset(bq);
		break;
	case SLEEP_ENABLE:
		state->sleep_enabled = true;
		break;
	case SLEEP_DISABLE:
		state->sleep_enabled = false;
		bq_sim_wake(bq);
		break;
	case SEAL:
		state->mfg_status = bq_u8(bq, BQ_MFG_STATUS_INIT);
		bq_sim_seal(bq);
		break;
	}
}

static void reset_charge(struct bq_sim *bq)
{
	if (bq->now - bq->state.reset_at < PASSQ_READY_NS) {
		complain(bq, RESET_PASSQ, "too soon after a reset");
		bq->state.charge = PASSQ_GARBAGE << 32;
		return;
	}

	bq->state.charge = S32_MAX;
	bq->state.charge_reset_at = bq->now;
}

static void swap_bus(struct bq_sim *bq, u8 comm_type)
{
	bq->bus_swaps++;
	bq_sim_select_bus(bq, comm_type);
}

static void store_fet_enable(struct bq_sim *bq)
{
	u8 *init = &bq->memory[BQ_MFG_STATUS_INIT - BQ_MEMORY];

	*init = (*init & ~BQ_MFG_FET_EN) | (bq->state.mfg_status & BQ_MFG_FET_EN);
}

static void act(struct bq_sim *bq, u16 code)
{
	static const u8 toggled_bits[] = {
		[PDSGTEST] = BQ_MFG_PDSG_TEST, [PCHGTEST] = BQ_MFG_PCHG_TEST,
		[CHGTEST] = BQ_MFG_CHG_TEST, [DSGTEST] = BQ_MFG_DSG_TEST,
		[FET_ENABLE] = BQ_MFG_FET_EN, [PF_ENABLE] = BQ_MFG_PF_EN,
	};
	struct bq_state *state = &bq->state;

	switch (code) {
	case PDSGTEST:
	case PCHGTEST ... PF_ENABLE:
		state->mfg_status ^= toggled_bits[code];
		if (code == FET_ENABLE && bq->fet_enable_sticks)
			store_fet_enable(bq);
		break;
	case FUSE_TOGGLE:
		bq->fuse_blown = true;
		break;
	case RESET_PASSQ:
		reset_charge(bq);
		break;
	case DSG_PDSG_OFF:
		add_blocks(bq, BQ_FET_DSG | BQ_FET_PDSG);
		break;
	case CHG_PCHG_OFF:
		add_blocks(bq, BQ_FET_CHG | BQ_FET_PCHG);
		break;
	case ALL_FETS_OFF:
		add_blocks(bq, U8_MAX);
		break;
	case ALL_FETS_ON:
		block_fets(bq, 0, 0);
		break;
	case PF_FORCE_B:
		if (follows(bq, PF_FORCE_A))
			bq_sim_force_failure(bq);
		break;
	case SWAP_COMM_MODE:
		swap_bus(bq, bq_u8(bq, BQ_COMM_TYPE));
		break;
	case SWAP_TO_I2C:
		swap_bus(bq, 0x08);
		break;
	case SWAP_TO_SPI:
		swap_bus(bq, 0x10);
		break;
	case SWAP_TO_HDQ:
		swap_bus(bq, 0x03);
		break;
	default:
		change_mode(bq, code);
	}
}

void bq_sim_command_finish(struct bq_sim *bq)
{
	struct bq_window *window = &bq->state.window;
	const struct command *command = find_command(bq, window->code);

	window->echoes = command->gives || command->takes || bq->commands_echo;
	if (window->storing)
		store(bq, window->code, window->buffer, window->storing);
	else if (command->gives)
		fill_buffer(bq, window->code == FW_VERSION ? bq->version_bytes : command->gives);
	else
		act(bq, window->code);
	window->storing = 0;
	remember(bq, window->code);
}
