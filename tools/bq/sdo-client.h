/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_SDO_CLIENT_H
#define BQ_SDO_CLIENT_H

#include "settings/record.h"

/* Sends a set as EVT's transfer tool does, and reads it back. Returns 0, or -1 after a message. */
int sdo_send_settings(const char *interface, unsigned int node,
		      const struct bq769x2_settings *set);

#endif
