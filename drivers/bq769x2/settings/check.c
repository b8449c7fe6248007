// SPDX-License-Identifier: GPL-2.0-only
/*
 * BQ769x2 settings: what may reach the chip
 *
 * Seven bytes can burn OTP or blow the pack's fuse, and in three ways: as a
 * subcommand, as a RAM record with a subcommand's address, or as a direct write
 * to the subcommand window. So only what is listed here passes.
 */

#include "check.h"
#include "map.h"

#define REG_CONTROL_STATUS		0x00
#define REG_WINDOW_FIRST		0x3e
#define REG_WINDOW_LAST			0x61
#define REG_ALARM_STATUS		0x62
#define REG_ALARM_ENABLE		0x66

#define MEM_COMM_TYPE			0x9239
#define MEM_I2C_ADDRESS			0x923a
#define MEM_SPI_CONFIG			0x923c
#define   SPI_CONFIG_MISO_REG1		BIT(6)
#define MEM_SECURITY			0x9256
#define MEM_UNSEAL_KEY1			0x9257
#define MEM_UNSEAL_KEY2			0x9259
#define MEM_FULL_ACCESS_KEY1		0x925b
#define MEM_FULL_ACCESS_KEY2		0x925d
#define MEM_PROTECTION_CONFIG		0x925f
#define   PROTECTION_CONFIG_PF_FUSE	BIT(4)
#define   PROTECTION_CONFIG_PF_OTP	BIT(5)
#define MEM_CFETOFF_PIN			0x92fa
#define MEM_HDQ_PIN			0x9300
#define   PIN_FUNCTION			GENMASK(1, 0)
#define MEM_VCELL_MODE			0x9304
#define MEM_MFG_STATUS_INIT		0x9343
#define   MFG_STATUS_OTPW_EN		BIT(7)

enum hazard {
	HAZARD_NONE,
	HAZARD_OTP,
	HAZARD_FUSE,
	HAZARD_SEAL,
	HAZARD_BUS,
	HAZARD_WINDOW,
	HAZARD_MODE,
	HAZARD_PROTECTION,
	HAZARD_BALANCING,
};

static const struct {
	const char *cause;
	int error;
	u32 opt_in;
} hazards[] = {
	[HAZARD_OTP] = { "can burn OTP memory", -EPERM, 0 },
	[HAZARD_FUSE] = { "can blow the fuse", -EPERM, 0 },
	[HAZARD_SEAL] = { "seals the chip or changes its keys", -EPERM, BQ769X2_ALLOW_SEAL },
	[HAZARD_BUS] = { "changes the chip's bus", -EPERM, BQ769X2_ALLOW_BUS_CHANGE },
	[HAZARD_WINDOW] = { "can run any subcommand, even one that burns OTP", -EPERM, 0 },
	[HAZARD_MODE] = { "would reset or stop the chip at every load", -EPERM, 0 },
	[HAZARD_PROTECTION] = { "overrides the chip's protections", -EPERM, 0 },
	[HAZARD_BALANCING] = { "balances cells outside the driver's rules", 0, 0 },
};

static const struct subcommand {
	u16 first;
	u16 last;
	u8 size;
	u8 hazard;
} subcommands[] = {
	{ 0x000e, 0x000e, 0, HAZARD_NONE },		/* EXIT_DEEPSLEEP */
	{ 0x000f, 0x0010, 0, HAZARD_MODE },		/* DEEPSLEEP, SHUTDOWN */
	{ 0x0012, 0x0012, 0, HAZARD_MODE },		/* RESET */
	{ 0x001c, 0x001c, 0, HAZARD_PROTECTION },	/* PDSGTEST */
	{ 0x001d, 0x001d, 0, HAZARD_FUSE },		/* FUSE_TOGGLE */
	{ 0x001e, 0x0020, 0, HAZARD_PROTECTION },	/* PCHGTEST, CHGTEST, DSGTEST */
	{ 0x0022, 0x0022, 0, HAZARD_NONE },		/* FET_ENABLE */
	{ 0x0024, 0x0024, 0, HAZARD_NONE },		/* PF_ENABLE */
	{ 0x0030, 0x0030, 0, HAZARD_SEAL },		/* SEAL */
	{ 0x0035, 0x0035, 8, HAZARD_SEAL },		/* SECURITY_KEYS */
	{ 0x0070, 0x0070, 32, HAZARD_OTP },		/* MANU_DATA */
	{ 0x0082, 0x0082, 0, HAZARD_NONE },		/* RESET_PASSQ */
	{ 0x0083, 0x0084, 2, HAZARD_BALANCING },	/* CB_ACTIVE_CELLS, CB_SET_LVL */
	{ 0x008a, 0x008a, 0, HAZARD_NONE },		/* PTO_RECOVER */
	{ 0x0090, 0x0090, 0, HAZARD_MODE },		/* SET_CFGUPDATE */
	{ 0x0093, 0x0096, 0, HAZARD_NONE },		/* FETs off and on */
	{ 0x0097, 0x0098, 1, HAZARD_NONE },		/* FET_CONTROL, REG12_CONTROL */
	{ 0x0099, 0x009f, 0, HAZARD_NONE },		/* sleep, recovery, load detection */
	{ 0x00a1, 0x00a1, 0, HAZARD_OTP },		/* OTP_WRITE */
	{ 0x2800, 0x2802, 0, HAZARD_NONE },		/* pins low */
	{ 0x2806, 0x2808, 0, HAZARD_NONE },
	{ 0x2810, 0x2812, 0, HAZARD_NONE },		/* pins high */
	{ 0x2816, 0x2818, 0, HAZARD_NONE },
	{ 0x2857, 0x2857, 0, HAZARD_FUSE },		/* PF_FORCE_A */
	{ 0x29a3, 0x29a3, 0, HAZARD_FUSE },		/* PF_FORCE_B */
	{ 0x29bc, 0x29bc, 0, HAZARD_BUS },		/* SWAP_COMM_MODE */
	{ 0x29e7, 0x29e7, 0, HAZARD_BUS },		/* SWAP_TO_I2C */
	{ 0x7c35, 0x7c35, 0, HAZARD_BUS },		/* SWAP_TO_SPI */
	{ 0x7c40, 0x7c40, 0, HAZARD_BUS },		/* SWAP_TO_HDQ */
	{ 0xf090, 0xf091, 0, HAZARD_PROTECTION },	/* CAL_CUV, CAL_COV */
};

/* The record being checked. @field is set only for a RAM record. */
struct subject {
	const struct bq769x2_checker *checker;
	const struct bq769x2_settings *set;
	const struct bq769x2_field *field;
	struct bq769x2_record record;
	unsigned int index;
};

static int report(const struct subject *subject, int error, u32 needs, const char *cause)
{
	struct bq769x2_finding finding = {
		.index = subject->index,
		.error = error,
		.needs = needs,
	};

	if (!subject->checker->report)
		return error;

	snprintf(finding.text, sizeof(finding.text), "record %u (%s 0x%04x%s%s): %s",
		 subject->index + 1, bq769x2_record_type_name(subject->record.type),
		 subject->record.address, subject->field ? ", " : "",
		 subject->field ? subject->field->name : "", cause);
	subject->checker->report(subject->checker->context, &finding);

	return error;
}

static int refuse(const struct subject *subject, const char *cause)
{
	return report(subject, -EINVAL, 0, cause);
}

static int refuse_size(const struct subject *subject, unsigned int size)
{
	char cause[48];

	snprintf(cause, sizeof(cause), "bad length: %u bytes where the chip takes %u",
		 subject->record.size, size);

	return refuse(subject, cause);
}

static void warn(const struct subject *subject, const char *cause)
{
	report(subject, 0, 0, cause);
}

static int judge(const struct subject *subject, enum hazard hazard)
{
	if (hazard == HAZARD_NONE)
		return 0;

	if (subject->set->allow & hazards[hazard].opt_in) {
		warn(subject, hazards[hazard].cause);
		return 0;
	}

	return report(subject, hazards[hazard].error, hazards[hazard].opt_in,
		      hazards[hazard].cause);
}

static int check_direct(const struct subject *subject)
{
	unsigned int first = subject->record.address;
	unsigned int last = first + subject->record.size - 1;
	unsigned int word = first & ~1;

	if (word == REG_CONTROL_STATUS || (first <= REG_WINDOW_LAST && last >= REG_WINDOW_FIRST))
		return judge(subject, HAZARD_WINDOW);
	if (word != REG_ALARM_STATUS && word != REG_ALARM_ENABLE)
		return refuse(subject, "not a writable register");
	if (last > word + 1)
		return refuse_size(subject, word + 2 - first);

	return 0;
}

static int check_subcommand(const struct subject *subject)
{
	const struct bq769x2_record *record = &subject->record;

	for (unsigned int i = 0; i < ARRAY_SIZE(subcommands); i++) {
		const struct subcommand *known = &subcommands[i];
		int ret;

		if (record->address < known->first || record->address > known->last)
			continue;

		ret = judge(subject, known->hazard);
		if (ret)
			return ret;

		return record->size == known->size ? 0 : refuse_size(subject, known->size);
	}

	return refuse(subject, "not a subcommand that a set may hold");
}

/* A full export writes all these entries, so it is the value that counts. */
static enum hazard ram_hazard(const struct bq769x2_checker *checker, u16 address, u32 value)
{
	switch (address) {
	case MEM_PROTECTION_CONFIG:
		if (value & PROTECTION_CONFIG_PF_OTP)
			return HAZARD_OTP;
		return value & PROTECTION_CONFIG_PF_FUSE ? HAZARD_FUSE : HAZARD_NONE;
	case MEM_MFG_STATUS_INIT:
		return value & MFG_STATUS_OTPW_EN ? HAZARD_OTP : HAZARD_NONE;
	case MEM_SECURITY:
		return value ? HAZARD_SEAL : HAZARD_NONE;
	case MEM_UNSEAL_KEY1:
		return value != 0x0414 ? HAZARD_SEAL : HAZARD_NONE;
	case MEM_UNSEAL_KEY2:
		return value != 0x3672 ? HAZARD_SEAL : HAZARD_NONE;
	case MEM_FULL_ACCESS_KEY1:
	case MEM_FULL_ACCESS_KEY2:
		return value != 0xffff ? HAZARD_SEAL : HAZARD_NONE;
	case MEM_COMM_TYPE:
		return value && value != 0xff ? HAZARD_BUS : HAZARD_NONE;
	case MEM_I2C_ADDRESS:
		return value && value != 0x10 ? HAZARD_BUS : HAZARD_NONE;
	case MEM_SPI_CONFIG:
		if (!!(value & SPI_CONFIG_MISO_REG1) != checker->miso_reg1)
			return HAZARD_BUS;
		return HAZARD_NONE;
	case MEM_CFETOFF_PIN:
	case MEM_HDQ_PIN:
		return checker->spi && (value & PIN_FUNCTION) ? HAZARD_BUS : HAZARD_NONE;
	default:
		return HAZARD_NONE;
	}
}

/* Settings in real use break these limits, so they only warn. */
static void check_value(const struct subject *subject)
{
	const struct bq769x2_field *field = subject->field;
	s32 value = bq769x2_field_value(field, subject->record.value);
	u16 reserved = field->reserved;
	char cause[72];

	if (field->address == MEM_VCELL_MODE)
		reserved = ~subject->checker->inputs;

	if (value & reserved)
		snprintf(cause, sizeof(cause), "0x%x has the reserved bits 0x%x set",
			 value, value & reserved);
	else if (value >= field->min && value <= field->max)
		return;
	else if (field->type == BQ769X2_FIELD_FLOAT)
		snprintf(cause, sizeof(cause), "out of range: %s",
			 value < field->min ? "under the minimum" : "over the maximum");
	else
		snprintf(cause, sizeof(cause), "%d is out of range (%d to %d)",
			 value, field->min, field->max);

	warn(subject, cause);
}

static int check_ram(struct subject *subject)
{
	const struct bq769x2_record *record = &subject->record;
	int ret;

	subject->field = bq769x2_field_at(record->address);
	if (!subject->field)
		return refuse(subject, "no entry of the data memory starts at this address");
	if (!bq769x2_field_exists(subject->field, subject->checker->inputs))
		return refuse(subject, "this part has no such cell input");
	if (record->size != subject->field->size)
		return refuse_size(subject, subject->field->size);

	ret = judge(subject, ram_hazard(subject->checker, record->address, record->value));
	if (ret)
		return ret;

	check_value(subject);
	if (bq769x2_settings_find(subject->set, record->address) != (int)subject->index)
		warn(subject, "overridden by a later record");

	return 0;
}

/**
 * bq769x2_check_record() - check one record of a set
 * @checker: the chip, and who hears of findings
 * @set: the set; no refusal depends on its other records
 * @index: of the record
 *
 * Return: 0, or the error of the refusal.
 */
int bq769x2_check_record(const struct bq769x2_checker *checker,
			 const struct bq769x2_settings *set, unsigned int index)
{
	struct subject subject = {
		.checker = checker,
		.set = set,
		.record = bq769x2_settings_get(set, index),
		.index = index,
	};
	const char *malformed = bq769x2_record_malformed(&subject.record);

	if (malformed)
		return refuse(&subject, malformed);

	switch (subject.record.type) {
	case BQ769X2_RECORD_DIRECT:
		return check_direct(&subject);
	case BQ769X2_RECORD_SUBCOMMAND:
		return check_subcommand(&subject);
	default:
		return check_ram(&subject);
	}
}

/**
 * bq769x2_check_settings() - check a whole set, and report every finding
 * @checker: the chip, and who hears of findings
 * @set: the set, with its opt-ins
 *
 * Return: 0 if the set may be applied, or the error of the first refusal.
 */
int bq769x2_check_settings(const struct bq769x2_checker *checker,
			   const struct bq769x2_settings *set)
{
	int first_error = 0;

	for (unsigned int i = 0; i < set->count; i++) {
		int ret = bq769x2_check_record(checker, set, i);

		if (!first_error)
			first_error = ret;
	}

	return first_error;
}
