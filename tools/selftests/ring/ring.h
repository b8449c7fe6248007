/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SELFTESTS_RING_H
#define SELFTESTS_RING_H

#include "stream.h"

#define WHOLE		(-1)
/* A mended cable must hold for 500 ms, and a broken ring is tested every 250 ms. */
#define MEND_MS		800

bool is_ltc(void);
void check_break(int first, int last);
void check_whole(void);
void check_ends_read_true(void);
void balance_each_chip(void);
void check_each_chip_balances(void);
void check_no_other_switch_has_closed(double since_ms);

#endif
