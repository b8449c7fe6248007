// SPDX-License-Identifier: GPL-2.0-only
/* Which of the host's mistakes an injected fault explains, and for how long. */

#include "max1785x.h"

/* Whether a fault that is to come @count more times comes now */
bool max_sim_strikes(struct max_pack *mp, int *count)
{
	if (!*count)
		return false;

	--*count;
	bms_sim_disturb(mp->pack);

	return true;
}

bool max_sim_cable_is_cut(const struct max_pack *mp)
{
	return mp->pack->link.reachable < mp->pack->num_chips || mp->broken_link[MAX_UP] >= 0 ||
	       mp->broken_link[MAX_DOWN] >= 0;
}

static bool a_bridge_is_upset(const struct max_pack *mp)
{
	for (unsigned int path = 0; path < mp->num_bridges; path++) {
		if (mp->bridges[path]->upset)
			return true;
	}

	return false;
}

/* Every message passes every chip, so a fault anywhere can spoil it. */
bool max_sim_messages_excused(const struct max_pack *mp)
{
	for (const struct max_monitor *mon = mp->monitors; mon < mp->monitors_end; mon++) {
		if (bms_sim_excused(mon->chip))
			return true;
	}

	return a_bridge_is_upset(mp);
}

/* The host has lost track of a bridge's buffers. A monitor's settings cannot explain that. */
void max_sim_flow_violation(struct max_pack *mp, const char *format, ...)
{
	va_list args;

	if (a_bridge_is_upset(mp))
		return;

	for (struct max_monitor *mon = mp->monitors; mon < mp->monitors_end; mon++) {
		if (mon->chip->disturbed)
			return;
	}

	va_start(args, format);
	bms_sim_violation(mp->pack, "%pV", &(struct va_format){ format, &args });
	va_end(args);
}

static void update_unconfigured(struct max_monitor *mon)
{
	mon->chip->unconfigured = mon->reset_unnoticed || !bitmap_empty(mon->missed, MAX_REGISTERS);
}

void max_sim_set_unnoticed_reset(struct max_monitor *mon, bool unnoticed)
{
	mon->reset_unnoticed = unnoticed;
	update_unconfigured(mon);
}

void max_sim_set_missed(struct max_monitor *mon, unsigned int reg, bool missed)
{
	if (reg >= MAX_REGISTERS || test_bit(reg, mon->missed) == missed)
		return;

	__assign_bit(reg, mon->missed, missed);
	update_unconfigured(mon);
}

/* The monitor has powered down for lack of traffic, which a fault may have kept from it. */
void max_sim_starved(struct max_monitor *mon)
{
	max_sim_set_unnoticed_reset(mon, mon->chip->disturbed || a_bridge_is_upset(mon->mp));
}

/* A host that has held every bridge in shutdown expects nothing of the monitors that sleep. */
void max_sim_start_afresh(struct max_pack *mp)
{
	for (unsigned int path = 0; path < mp->num_bridges; path++) {
		if (!mp->bridges[path]->shut_down)
			return;
	}

	for (struct max_monitor *mon = mp->monitors; mon < mp->monitors_end; mon++) {
		if (mon->awake)
			continue;

		mon->chip->disturbed = false;
		max_sim_set_unnoticed_reset(mon, false);
	}
}
