/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ769X2_SETTINGS_CHECK_H
#define BQ769X2_SETTINGS_CHECK_H

#include "record.h"

/**
 * struct bq769x2_finding - a refusal of one record, or a warning about it
 * @index: of the record
 * @error: 0 for a warning, -EINVAL for a record that the part has no place
 *	for, -EPERM for a dangerous one
 * @needs: the BQ769X2_ALLOW_* flag that would lift the refusal, or 0
 * @text: names the record, counting from 1, and gives the cause
 */
struct bq769x2_finding {
	unsigned int index;
	int error;
	u32 needs;
	char text[200];
};

/**
 * struct bq769x2_checker - the chip that a set is meant for, and who hears of findings
 * @inputs: bit n-1 is set for each cell input n that the part has
 * @spi: the chip is known to be on SPI, which takes its CFETOFF and HDQ pins
 * @miso_reg1: the chip is known to drive MISO from REG1 at present
 * @report: called for each finding; may be NULL
 * @context: passed to @report
 */
struct bq769x2_checker {
	u16 inputs;
	bool spi;
	bool miso_reg1;
	void (*report)(void *context, const struct bq769x2_finding *finding);
	void *context;
};

int bq769x2_check_record(const struct bq769x2_checker *checker,
			 const struct bq769x2_settings *set, unsigned int index);
int bq769x2_check_settings(const struct bq769x2_checker *checker,
			   const struct bq769x2_settings *set);

#endif
