// SPDX-License-Identifier: GPL-2.0-only
/* The ring of monitors: how far traffic gets, whom it keeps awake, and the order of events. */

#include "max1785x.h"

/* Link K is below chip K. The last one is above the top chip. */
static bool link_is_whole(const struct max_pack *mp, enum max_path path, int link)
{
	int reachable = mp->pack->link.reachable;

	return link != mp->broken_link[path] &&
	       (link != reachable || reachable == mp->pack->num_chips);
}

/* Adds a monitor to the route, and to the mask of those fed. Returns whether traffic passes it. */
static bool visit(struct max_bridge *bridge, enum max_path path, int index, u32 *fed)
{
	struct max_pack *mp = bridge->mp;
	struct max_route *route = &mp->routes[bridge->path];
	struct max_monitor *mon = &mp->monitors[index];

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
	if (max_loops_back(mon))
		return mp->num_bridges == 1;

	return max_uart_mode(mon) != MAX_ALERT_LINE;
}

/* Both return whether the traffic gets back to the bridge. */
static bool follow_down(struct max_bridge *bridge, int top, u32 *fed)
{
	for (int index = top; index >= 0; index--) {
		if (!visit(bridge, MAX_DOWN, index, fed) ||
		    !link_is_whole(bridge->mp, MAX_DOWN, index))
			return false;
	}

	return true;
}

static bool turn_round(struct max_bridge *bridge, int top, u32 *fed)
{
	struct max_pack *mp = bridge->mp;
	struct max_route *route = &mp->routes[MAX_UP];
	bool closed = follow_down(bridge, top, fed);
	struct max_monitor *blocker = route->blocker;
	unsigned int count = route->count;

	for (int index = top + 1; index < mp->pack->num_chips; index++) {
		if (!mp->choices.loopback_passes_up || !link_is_whole(mp, MAX_UP, index) ||
		    !visit(bridge, MAX_UP, index, fed))
			break;
	}
	route->overhearing = route->count - count;
	route->count = count;
	route->blocker = blocker;

	return closed;
}

static bool follow(struct max_bridge *bridge, u32 *fed)
{
	struct max_pack *mp = bridge->mp;
	int chips = mp->pack->num_chips;

	if (bridge->path == MAX_UP) {
		for (int index = 0; index < chips; index++) {
			if (!link_is_whole(mp, MAX_UP, index) || !visit(bridge, MAX_UP, index, fed))
				return false;
			if (max_loops_back(&mp->monitors[index]))
				return turn_round(bridge, index, fed);
		}
		if (!link_is_whole(mp, MAX_UP, chips))
			return false;
		if (mp->num_bridges > 1)
			return true;
		if (mp->choices.no_loopback_cable)
			return false;
	}

	return link_is_whole(mp, MAX_DOWN, chips) && follow_down(bridge, chips - 1, fed);
}

/* To be called whenever the cable, a bridge's traffic or a monitor's power or UART changes */
void max_sim_route(struct max_pack *mp)
{
	u32 fed = 0;

	for (unsigned int path = 0; path < mp->num_bridges; path++) {
		struct max_route *route = &mp->routes[path];

		route->count = 0;
		route->overhearing = 0;
		route->blocker = NULL;
		route->closed = follow(mp->bridges[path], &fed);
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
}

static void power_step(struct max_pack *mp)
{
	for (struct max_monitor *mon = mp->monitors; mon < mp->monitors_end; mon++) {
		if (mon->power_due > mp->now)
			continue;

		mon->power_due = BMS_SIM_NEVER;
		if (mon->awake) {
			max_sim_power_down(mon);
			max_sim_starved(mon);
		} else {
			mon->awake = true;
			max_sim_latch_power_up_alerts(mon);
		}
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
