/* SPDX-License-Identifier: GPL-2.0-only */
/* Known answers from outside this project; each comment names the source of the rows below it. */
#ifndef BQ769X2_VECTORS_H
#define BQ769X2_VECTORS_H

#include "vector.h"

static const struct vector crc_vectors[] = {
	/* TI's software guide, SLUAA11B */
	{ "crc8", "103E22", "63" },
	{ "crc8", "00", "00" },
	{ "crc8", "10141168", "33" },
	{ "crc8", "0B", "31" },
	/* TI's sample code SLUC701, run */
	{ "crc8", "313233343536373839", "F4" },
	{ "crc8", "FFFF", "24" },
};

static const struct vector checksum_vectors[] = {
	/* TI's manual, SLUUBY2B */
	{ "checksum", "80917A30", "4406" },
	/* TI's BQ7690x guide, SLUAAM4 */
	{ "checksum", "830002", "7A05" },
	/* TI's sample code SLUC701, run */
	{ "checksum", "61928C", "8005" },
	{ "checksum", "04937F03", "E606" },
	{ "checksum", "83000500", "7706" },
	{ "checksum", "A891F241EF40", "6408" },
	{ "checksum", "350004143672FFFFFFFF", "0E0C" },
	{ "checksum", "80910102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F20",
	  "DE24" },
};

static const struct vector write_vectors[] = {
	/* TI's software guide, SLUAA11B */
	{ "i2c_write_crc", "3E2200", "103E22630000" },
	/* TI's sample code SLUC701, run */
	{ "i2c_write_crc", "3E9000", "103E90740000" },
	{ "i2c_write_crc", "3E9200", "103E927A0000" },
	{ "i2c_write_crc", "3E0100", "103E018A0000" },
	{ "i2c_write_crc", "6682F0", "106682AEF0DE" },
	{ "i2c_write_crc", "628000", "106280F40000" },
};

static const struct vector read_vectors[] = {
	/* TI's software guide, SLUAA11B */
	{ "i2c_read_crc", "14680B", "68330B31" },
	/* TI's sample code SLUC701, run */
	{ "i2c_read_crc", "409576", "95417645" },
	{ "i2c_read_crc", "3A18FC", "180BFCFA" },
	{ "i2c_read_crc", "3EFFFF", "FF1BFFF3" },
	{ "i2c_read_crc", "14740E730E750E", "74670E2A735E0E2A754C0E2A" },
};

static const struct vector store_vectors[] = {
	/* TI's sample code SLUC701, run */
	{ "dm_write", "61928C", "103E61928C 10608005" },
	{ "dm_write_crc", "61928C", "103E61AD92F78CAD 106080DE051B" },
	{ "dm_write", "80917A30", "103E80917A30 10604406" },
	{ "dm_write_crc", "80917A30", "103E800491FE7A613090 1060448C0612" },
	{ "dm_write", "A891F241EF40", "103EA891F241EF40 10606408" },
	{ "dm_write_crc", "A891F241EF40", "103EA8DC91FEF2D041C0EF8340C7 1060646C0838" },
};

static const struct vector frame_vectors[] = {
	/* TI's sample code SLUC701, run */
	{ "spi_frame", "14FF", "14FFF0" },
	{ "spi_frame", "15FF", "15FFE5" },
	{ "spi_frame", "1400", "140003" },
	{ "spi_frame", "E682", "E682BA" },
	{ "spi_frame", "E7F0", "E7F0F6" },
	{ "spi_frame", "BE01", "BE019E" },
	{ "spi_frame", "BF00", "BF008C" },
	{ "spi_frame", "40FF", "40FFA8" },
	{ "spi_frame", "FFAA", "FFAA88" },
};

#endif
