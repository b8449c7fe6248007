#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Completion for bmsctl. It reads only names and labels, so a Tab wakes no chip.

# _bmsctl_names FILE...: of the battery monitors, those that are safe on a command line
_bmsctl_names() {
	local device file

	for device in /sys/bus/iio/devices/*; do
		[[ -e $device/chips_responding ]] || continue
		for file; do
			# shellcheck disable=SC2086 # a pattern
			grep -hsx '[[:alnum:]_.-]\+' "$device"/$file
		done
	done
}

_bmsctl() {
	local commands='list read top log balance diagnose limits fet link clear report'
	local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
	local command='' options='--device --uri' words='' word

	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ -n $command || " $commands " != *" $word "* ]] || command=$word
	done

	case $command in
	'') options+=' --help --version' words=$commands ;;
	list) options='--uri --csv --json' ;;
	read) options+=' --csv --json' words=$(_bmsctl_names 'in_*_label') ;;
	top) options+=' --interval' ;;
	log) options+=' --output --rate --count --time' words=$(_bmsctl_names 'in_*_label') ;;
	balance)
		options+=' --time --spread --per-chip --above --patience --rest-current --force --stop'
		words=$(_bmsctl_names 'in_voltage*-voltage*_label')
		;;
	diagnose) options+=' --json' words='open_wire self_test all' ;;
	limits) options+=' --csv --json --min --max' words=$(_bmsctl_names 'in_*_label') ;;
	fet) options+=' --json' words='charge discharge both' ;;
	link) options+=' --json' ;;
	report) options='--output --restart' ;;
	esac

	case $previous in
	charge | discharge | both) words='on off' ;;
	-d | --device) words=$(_bmsctl_names name label) ;;
	-o | --output) compopt -o default && return ;;
	-[uirnts] | --uri | --interval | --rate | --count | --time | --spread | --per-chip | --above | \
		--patience | --rest-current | --min | --max) return ;;
	*) [[ $current != -* ]] || words=$options ;;
	esac

	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -F _bmsctl bmsctl
