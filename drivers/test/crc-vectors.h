/* SPDX-License-Identifier: GPL-2.0-only */
/* Known answers from outside this project; each comment names the source of the rows below it. */
#ifndef BMS_CRC_VECTORS_H
#define BMS_CRC_VECTORS_H

#include "vector.h"

static const struct vector pec15_vectors[] = {
	/* datasheet PEC worked example (LTC6804, LTC6812, LTC6813, ADBMS1818) */
	{ "0001", "0001", "3D6E" },
	/* LTC6804 datasheet 680412fc, programming examples */
	{ "6A0770177AA1", "6A0770177AA1", "D0DE" },
	{ "85508AA08CC9", "85508AA08CC9", "89A4" },
	{ "755F7AAF7CCF", "755F7AAF7CCF", "F2BA" },
	/* foxBMS/foxbms-2 tests/unit/app/driver/afe/ltc/common/test_ltc_pec.c */
	{ "1234", "1234", "1DD4" },
	{ "0723", "0723", "B9E4" },
	{ "0360", "0360", "F46C" },
	{ "123456789ABC", "123456789ABC", "BC24" },
	{ "FFFFFFFFFFFF", "FFFFFFFFFFFF", "664C" },
	{ "BEEFBEEFBEEF", "BEEFBEEFBEEF", "845A" },
	/* atlas-aero/rt-LTC681X src/tests/pec15.rs */
	{ "3267F21E5F24", "3267F21E5F24", "379E" },
};

/* Data, then a colon and the command counter if that is not 0 */
static const struct vector pec10_vectors[] = {
	/* foxBMS unit test */
	{ "pec10_tx 123456789ABC", "123456789ABC", "1CC" },
	{ "pec10_rx 123456789ABC:37", "123456789ABC:37", "053" },
	{ "pec10_tx FFFFFFFFFFFF", "FFFFFFFFFFFF", "196" },
	{ "pec10_rx FFFFFFFFFFFF:3F", "FFFFFFFFFFFF:3F", "0FE" },
	/* logic-analyser capture of real chips (atopile/adbms6830-saleae-analyzer) */
	{ "pec10_rx 26F64AF64EF6:11", "26F64AF64EF6:11", "10A" },
	/* ADI example library and foxBMS, both run */
	{ "pec10_tx 000000000000", "000000000000", "3E3" },
	{ "pec10_tx 010000FF0300", "010000FF0300", "05A" },
	{ "pec10_tx 810000FF0300", "810000FF0300", "28E" },
	{ "pec10_tx 00F87F000000", "00F87F000000", "33D" },
	{ "pec10_tx FFFF0000FFDF", "FFFF0000FFDF", "063" },
	{ "pec10_rx 008000800080:00", "008000800080:00", "2CE" },
	{ "pec10_rx 008000800080:01", "008000800080:01", "241" },
	{ "pec10_rx 008000800080:02", "008000800080:02", "3D0" },
	{ "pec10_rx 008000800080:3E", "008000800080:3E", "329" },
	{ "pec10_rx 008000800080:3F", "008000800080:3F", "3A6" },
	{ "pec10_rx 010000FF0300:00", "010000FF0300:00", "05A" },
	{ "pec10_rx 0080FFFFFFFF:05", "0080FFFFFFFF:05", "134" },
	{ "pec10_rx 7A482364C973:09",
	  "4C6C556CE706ADDCCA3ED8BD29A99791C43CF046DC918C25B6387A482364C973:09",
	  "066" },
};

#endif
