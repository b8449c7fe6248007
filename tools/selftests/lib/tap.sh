#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# TAP results for a shell script that sources this file
tap_count=0
tap_failed=0

# check NAME COMMAND...
check() {
	local verdict=ok

	"${@:2}" || { verdict='not ok' tap_failed=1; }
	echo "$verdict $((++tap_count)) $1"
}

finish() {
	echo "1..$tap_count"
	exit $tap_failed
}
