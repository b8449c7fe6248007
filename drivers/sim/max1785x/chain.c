// SPDX-License-Identifier: GPL-2.0-only
/* The ring of monitors: how far traffic gets, whom it keeps awake, and the order of events. */

#include "max1785x.h"

static bool bridge_is_suspect(const struct max_pack *mp)
{
	for (unsigned int path = 0; path < mp->num_bridges; path++) {
		if (mp->bridges[path]->suspect)
			return true;
	}

	return false;
}

/* Every message passes every chip, so a fault anywhere excuses the host. */
void max_sim_violation(struct max_pack *mp, const char *format, ...)
{
	va_list args;

	if (bridge_is_suspect(mp))
		return;

	for (struct max_monitor *mon = mp->monitors; mon < mp->monitors_end; mon++) {
		if (bms_sim_excused(mon->chip))
			return;
	}

	va_start(args, format);
	bms_sim_violation(mp->pack, "%pV", &(struct va_format){ format, &args });
	va_end(args);
}

/* Whether a fault that is to come @count more times comes now */
bool max_sim_strikes(struct max_pack *mp, int *count)
{
	if (!*count)
		return false;

	--*count;
	bms_sim_disturb(mp->pack);

	return true;
}

/* Link K is below chip K. The last one is above the top chip. */
static bool link_is_whole(const struct max_pack *mp, enum max_path path, int link)
{
	int reachable = mp->pack->link.reachable;

	return link != mp->broken_link[path] &&
	       (link != reachable || reachable == mp->pack->num_chips);
}

static bool forwards(const struct max_monitor *mon)
{
	const struct max_pack *mp = mon->mp;

	if (max_uart_mode(mon) == MAX_INTERNAL_LOOP)
		return mp->num_bridges == 1 && mon->chip->index == mp->pack->num_chips - 1;

	return max_uart_mode(mon) != MAX_ALERT_LINE;
}

/* Follows one path, adding to the mask of chips that are fed. Returns whether it is open. */
static bool follow(struct max_bridge *bridge, enum max_path path, u32 *fed)
{
	struct max_pack *mp = bridge->mp;
	struct max_route *route = &mp->routes[bridge->path];
	int chips = mp->pack->num_chips;

	for (int n = 0; n < chips; n++) {
		int index = path == MAX_UP ? n : chips - 1 - n;
		struct max_monitor *mon = &mp->monitors[index];

		if (!link_is_whole(mp, path, path == MAX_UP ? index : index + 1))
			return false;

		if (!mon->awake && bridge->wakes && mon->power_due == BMS_SIM_NEVER)
			mon->power_due = mp->now + BMS_SIM_US(mp->choices.wake_us);
		if (mon->awake && bridge->feeds) {
			*fed |= BIT(index);
			mon->bit_ns = mon->bit_ns ?: bridge->bit_ns;
		}
		if (!mon->awake || (mon->bit_ns && mon->bit_ns != bridge->bit_ns)) {
			route->blocker = mon;
			return false;
		}

		route->hops[route->count].chip = index;
		route->hops[route->count++].path = path;
		if (!forwards(mon))
			return false;
	}

	return link_is_whole(mp, path, path == MAX_UP ? chips : 0);
}

/* To be called whenever the cable, a bridge's traffic or a monitor's power or UART changes */
void max_sim_route(struct max_pack *mp)
{
	u32 fed = 0;

	for (unsigned int path = 0; path < mp->num_bridges; path++) {
		struct max_route *route = &mp->routes[path];

		route->count = 0;
		route->blocker = NULL;
		route->closed = follow(mp->bridges[path], path, &fed) &&
				(mp->num_bridges > 1 || follow(mp->bridges[path], MAX_DOWN, &fed));
	}

	mp->power_due = BMS_SIM_NEVER;
	for (struct max_monitor *mon = mp->monitors; mon < mp->monitors_end; mon++) {
		if (fed & BIT(mon->chip->index))
			mon->power_due = BMS_SIM_NEVER;
		else if (mon->awake && mon->power_due == BMS_SIM_NEVER)
			mon->power_due = mp->now + BMS_SIM_MS(mp->choices.power_down_ms);
		mp->power_due = min(mp->power_due, mon->power_due);
	}
}

void max_sim_power_down(struct max_monitor *mon)
{
	max_sim_catch_up(mon, mon->mp->now);
	max_sim_reset(mon, mon->mp->now);
	mon->awake = false;
	mon->power_due = BMS_SIM_NEVER;
	if (mon->chip->disturbed || bridge_is_suspect(mon->mp))
		mon->chip->unconfigured = true;
}

static void power_step(struct max_pack *mp)
{
	for (struct max_monitor *mon = mp->monitors; mon < mp->monitors_end; mon++) {
		if (mon->power_due > mp->now)
			continue;

		mon->power_due = BMS_SIM_NEVER;
		if (mon->awake)
			max_sim_power_down(mon);
		else
			mon->awake = true;
	}
	max_sim_route(mp);
}

/* Runs the bridges and the monitors' power up to @t. */
void max_sim_run(struct max_pack *mp, ktime_t t)
{
	for (;;) {
		struct max_bridge *first = mp->bridges[MAX_UP];
		ktime_t due;

		if (mp->num_bridges > 1 && mp->bridges[MAX_DOWN]->due < first->due)
			first = mp->bridges[MAX_DOWN];
		due = min(first->due, mp->power_due);
		mp->now = max(mp->now, min(due, t));
		if (mp->pack->link.faulted)
			mp->faulted_at = mp->now;
		if (due > t)
			return;

		if (due == first->due)
			max17841_sim_step(first);
		else
			power_step(mp);
		for (unsigned int path = 0; path < mp->num_bridges; path++)
			max17841_sim_update(mp->bridges[path]);
	}
}
