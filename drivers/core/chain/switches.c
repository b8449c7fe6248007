// SPDX-License-Identifier: GPL-2.0-only
/* Making the switches follow the discharges: writes, deadlines, and pauses for measuring */

#include <linux/hrtimer.h>
#include <linux/sched.h>

#include "switches.h"

/* A switch is told to open this long before its deadline, plus the time that takes. */
#define BMS_DEADLINE_MARGIN_MS	30
/* More than this is a stall of the host, not the bus. */
#define BMS_LONGEST_WRITE_NS	(500 * NSEC_PER_MSEC)
/* Closed switches are written again this often, to feed the chip's watchdog. */
#define BMS_REFRESH_MS		400

/* Sleep without slack: in a scan, every wait adds to the period. */
void bms_sleep_until(ktime_t time)
{
	while (ktime_before(ktime_get(), time)) {
		set_current_state(TASK_UNINTERRUPTIBLE);
		schedule_hrtimeout(&time, HRTIMER_MODE_ABS);
	}
}
EXPORT_SYMBOL_NS_GPL(bms_sleep_until, BMS_NAMESPACE);

void bms_switchboard_init(struct bms_monitor *mon)
{
	unsigned int chip;

	for (chip = 0; chip < mon->chain.num_chips; chip++)
		memset(mon->switchboard->discharges[chip].duty_percent, 100, BMS_MAX_CELLS);
}

u32 bms_discharging_chips(const struct bms_monitor *mon)
{
	unsigned int chip;
	u32 chips = 0;

	for (chip = 0; chip < mon->chain.num_chips; chip++)
		if (READ_ONCE(mon->switchboard->switches[chip].wanted))
			chips |= BIT(chip);

	return chips;
}

/* @states is a mask of &enum bms_switch_state. */
u32 bms_chips_in(const struct bms_monitor *mon, unsigned long states)
{
	unsigned int chip;
	u32 chips = 0;

	for (chip = 0; chip < mon->chain.num_chips; chip++)
		if (states & BIT(mon->switchboard->switches[chip].state))
			chips |= BIT(chip);

	return chips;
}

/* Like the next three, this reaches the chip with the next bms_write_switches(). */
static void bms_end_cells(struct bms_monitor *mon, unsigned int chip, u32 cells)
{
	struct bms_switches *sw = &mon->switchboard->switches[chip];

	bms_switches_want(sw, sw->wanted & ~cells);
	mon->chain.chips[chip].switches &= ~cells;
}

/* End discharges before their time, and not on request. */
void bms_break_off(struct bms_monitor *mon, unsigned int chip, u32 cells)
{
	struct bms_switchboard *board = mon->switchboard;

	if (cells & board->switches[chip].wanted)
		WRITE_ONCE(board->broken_off[chip], board->broken_off[chip] + 1);
	bms_end_cells(mon, chip, cells);
}

void bms_end_discharges(struct bms_monitor *mon, u32 chips)
{
	unsigned int chip;

	bms_for_each_chip(chip, &mon->chain, chips)
		bms_break_off(mon, chip, U32_MAX);
}

/* Start, renew or, with an @end of 0, stop a discharge. Returns its end until now, or 0. */
ktime_t bms_discharge_until(struct bms_monitor *mon, const struct bms_input *cell, ktime_t end)
{
	ktime_t *its_end = &mon->switchboard->discharges[cell->chip].end[cell->index];
	struct bms_switches *sw = &mon->switchboard->switches[cell->chip];
	ktime_t previous = bms_is_discharging(mon, cell) ? *its_end : 0;

	*its_end = end;
	if (end)
		bms_switches_want(sw, sw->wanted | BIT(cell->index));
	else
		bms_end_cells(mon, cell->chip, BIT(cell->index));

	return previous;
}

void bms_set_duty(struct bms_monitor *mon, const struct bms_input *cell, unsigned int percent)
{
	WRITE_ONCE(mon->switchboard->discharges[cell->chip].duty_percent[cell->index], percent);
	mon->switchboard->next_edge = 0;
}

static void bms_give_up(struct bms_chain *chain, unsigned int chip, u32 cells, const char *reason)
{
	struct bms_monitor *mon = to_bms_monitor(chain);

	if (!(cells & mon->switchboard->switches[chip].wanted))
		return;

	dev_warn_ratelimited(chain->dev, "chip %u: balancing ended: %s\n", chip, reason);
	bms_break_off(mon, chip, cells);
}

/* A chip has not closed these switches, or has opened them, for a reason of its own. */
void bms_report_refusal(struct bms_chain *chain, unsigned int chip, u32 cells)
{
	bms_give_up(chain, chip, cells, "the chip refuses it");
}
EXPORT_SYMBOL_NS_GPL(bms_report_refusal, BMS_NAMESPACE);

void bms_give_up_chips(struct bms_chain *chain, u32 chips, const char *reason)
{
	unsigned int chip;

	bms_for_each_chip(chip, chain, chips)
		bms_give_up(chain, chip, U32_MAX, reason);
}

/* The driver cannot vouch for these chips, and is about to wipe out any sign of their reset. */
void bms_report_possible_reset(struct bms_chain *chain, u32 chips)
{
	bms_give_up_chips(chain, chips, "the chip may have been reset");
}
EXPORT_SYMBOL_NS_GPL(bms_report_possible_reset, BMS_NAMESPACE);

/* For a chip that follows late: these switches were taken to be open, but are not. */
void bms_report_still_closed(struct bms_chain *chain, unsigned int chip, u32 cells)
{
	bms_switches_found_closed(&to_bms_monitor(chain)->switchboard->switches[chip], chain->info,
				  cells, ktime_get());
}
EXPORT_SYMBOL_NS_GPL(bms_report_still_closed, BMS_NAMESPACE);

static void bms_write_once(struct bms_monitor *mon)
{
	struct bms_switchboard *board = mon->switchboard;
	struct bms_switch_write write = { .paused = board->paused, .began = ktime_get() };
	struct bms_chain *chain = &mon->chain;
	u32 cells[BMS_MAX_CHIPS], due, held_back = 0;
	unsigned int chip;

	board->next_edge = KTIME_MAX;
	for (chip = 0; chip < chain->num_chips; chip++) {
		struct bms_chip *its = &chain->chips[chip];

		cells[chip] = board->switches[chip].wanted;
		its->deadline = bms_first_end(&board->discharges[chip], cells[chip]);
		its->timer_end = 0;
		due = board->held_open ? 0 :
		      bms_switches_to_close(&board->discharges[chip], cells[chip], mon->pack,
					    write.began, &board->next_edge);
		its->switches = bms_switches_allowed(&board->switches[chip], due,
						     mon->pack->max_switches);
		if (its->switches != due)
			held_back |= BIT(chip);
	}

	board->confirmed = chain->info->ops->set_switches(chain, write.paused);
	write.ended = ktime_get();
	if (held_back & board->confirmed)
		board->next_edge = write.ended;

	for (chip = 0; chip < chain->num_chips; chip++) {
		write.cells = cells[chip];
		write.switches = chain->chips[chip].switches;
		write.confirmed = board->confirmed & BIT(chip);
		write.timer_end = chain->chips[chip].timer_end;
		bms_switches_written(&board->switches[chip], chain->info, &write);
	}

	board->written = write.ended;
	bms_duration_add(&board->write_time, ktime_sub(write.ended, write.began));
	board->longest_write_ns = !bms_discharging_chips(mon) ? 0 :
				  clamp_t(s64, ktime_sub(write.ended, write.began),
					  board->longest_write_ns, BMS_LONGEST_WRITE_NS);
}

/* If the host stalled for so long that the chips' timers took over, their verdict stands. */
static bool bms_end_if_lapsed(struct bms_monitor *mon, u32 were_closed, ktime_t renewed)
{
	unsigned int ms = mon->chain.info->watchdog_ms;

	if (!(were_closed & bms_discharging_chips(mon)) || !ms ||
	    ktime_ms_delta(ktime_get(), renewed) < ms)
		return false;

	dev_warn_ratelimited(mon->chain.dev, "balancing ended: the host stalled\n");
	bms_end_discharges(mon, U32_MAX);

	return true;
}

void bms_write_switches(struct bms_monitor *mon)
{
	ktime_t renewed = mon->switchboard->written;
	u32 were_closed = 0;
	unsigned int chip;

	if (!mon->chain.awake)
		return;

	for (chip = 0; chip < mon->chain.num_chips; chip++)
		if (mon->switchboard->switches[chip].watchdog_end)
			were_closed |= BIT(chip);

	bms_end_if_lapsed(mon, were_closed, renewed);
	bms_write_once(mon);
	if (bms_end_if_lapsed(mon, were_closed, renewed))
		bms_write_once(mon);
}

/* Repeat the last change if one of @chips has not confirmed it, and so cannot be measured. */
void bms_confirm_switches(struct bms_monitor *mon, u32 chips)
{
	if (chips & bms_chips_in(mon, BMS_IN_DOUBT) && !mon->chain.info->pauses_itself)
		bms_write_switches(mon);
}

/* How long before its deadline a switch is told to open */
static s64 bms_lead_ns(const struct bms_monitor *mon)
{
	return mon->switchboard->longest_write_ns + mon->chain.search_ns +
	       (s64)(BMS_DEADLINE_MARGIN_MS + mon->chain.info->switch_delay_ms) * NSEC_PER_MSEC;
}

static bool bms_expire(struct bms_monitor *mon, ktime_t horizon)
{
	struct bms_switchboard *board = mon->switchboard;
	u32 cells, any = 0;
	unsigned int chip;

	for (chip = 0; chip < mon->chain.num_chips; chip++) {
		cells = bms_ending_by(&board->discharges[chip], board->switches[chip].wanted,
				      ktime_add_ns(horizon, bms_lead_ns(mon)));
		bms_end_cells(mon, chip, cells);
		any |= cells;
	}

	return any;
}

/* Before work that keeps the thread busy until @horizon: open what must be open by then. */
void bms_keep_deadlines(struct bms_monitor *mon, ktime_t horizon)
{
	if (bms_expire(mon, horizon))
		bms_write_switches(mon);
}

/* For an operation that is about to take @ns more than &bms_ops.scan_time_ns has said */
void bms_allow_time(struct bms_chain *chain, u64 ns)
{
	bms_keep_deadlines(to_bms_monitor(chain), ktime_add_ns(ktime_get(), ns));
}
EXPORT_SYMBOL_NS_GPL(bms_allow_time, BMS_NAMESPACE);

/* When the last write had moved the switches, at the latest */
static ktime_t bms_switches_moved(const struct bms_monitor *mon)
{
	return ktime_sub_ns(mon->switchboard->written, mon->chain.confirm_ns);
}

/* Whether cells can be measured only after a pause */
bool bms_needs_pause(const struct bms_monitor *mon)
{
	return !mon->chain.info->pauses_itself && !mon->switchboard->held_open &&
	       bms_discharging_chips(mon);
}

/* Open all switches for a moment, without ending their discharges. */
void bms_pause_switches(struct bms_monitor *mon)
{
	struct bms_switchboard *board = mon->switchboard;

	if (board->paused || board->held_open || !bms_discharging_chips(mon))
		return;

	board->paused = true;
	board->paused_at = ktime_get();
	bms_write_switches(mon);
}

void bms_resume_switches(struct bms_monitor *mon)
{
	if (!mon->switchboard->paused)
		return;

	/* Whatever was measured on a chip that missed the pause cannot be trusted. */
	bms_give_up_chips(&mon->chain, bms_chips_in(mon, BMS_IN_DOUBT),
			  "the chip has not confirmed a pause");
	bms_expire(mon, ktime_get());
	mon->switchboard->paused = false;
	bms_write_switches(mon);
}

/* Unlike a pause, this leaves nothing in the chips, so stops are confirmed while it lasts. */
void bms_hold_switches_open(struct bms_monitor *mon, bool hold)
{
	mon->switchboard->held_open = hold;
	bms_expire(mon, ktime_get());
	if (bms_chips_in(mon, BMS_NOT_OPEN))
		bms_write_switches(mon);
}

/* For &bms_ops.scan to call once the cells are converted: discharge goes on meanwhile. */
void bms_cells_converted(struct bms_chain *chain)
{
	struct bms_monitor *mon = to_bms_monitor(chain);
	struct bms_switchboard *board = mon->switchboard;
	ktime_t resumed;
	s64 pause_ns;

	if (!board->paused)
		return;

	bms_resume_switches(mon);

	/* The switches get as long as the pause took. After a stall, though, a scan is overdue. */
	resumed = ktime_sub_ns(ktime_get(), chain->confirm_ns);
	pause_ns = max_t(s64, ktime_sub(resumed, board->paused_at), 0);
	board->usual_pause_ns = min_t(s64, pause_ns, 2 * board->usual_pause_ns + BMS_STALL_NS);
	if (pause_ns == board->usual_pause_ns)
		bms_schedule_rest_cells(mon->schedule, ktime_add_ns(resumed, pause_ns));
}
EXPORT_SYMBOL_NS_GPL(bms_cells_converted, BMS_NAMESPACE);

/* Before a scan that takes @scan_ns. Returns the chips on which a switch may bend the cells. */
u32 bms_prepare_switches(struct bms_monitor *mon, struct bms_request *request, u64 scan_ns)
{
	bool cells = request->mask[BMS_CELLS] && !mon->chain.info->pauses_itself;
	const struct bms_pack *pack = mon->pack;

	if (bms_discharging_chips(mon)) {
		ktime_t start = max(ktime_get(), cells ? mon->schedule->cells_from : 0);

		start = ktime_add_us(start, max(pack->settle_us, pack->feedback_settle_us));
		bms_keep_deadlines(mon, ktime_add_ns(start, scan_ns));
	}

	request->paused = cells && bms_needs_pause(mon);
	if (request->paused) {
		bms_sleep_until(mon->schedule->cells_from);
		bms_pause_switches(mon);
	}

	/* The input filters need this too after a discharge has just ended. */
	if (cells)
		bms_sleep_until(ktime_add_us(bms_switches_moved(mon), pack->settle_us));
	if (request->mask[BMS_PINS] && !request->paused)
		bms_sleep_until(ktime_add_us(mon->switchboard->written, pack->feedback_settle_us));

	return cells ? bms_chips_in(mon, BMS_IN_DOUBT) : 0;
}

/* After every attempt to scan */
void bms_note_answers(struct bms_monitor *mon, u32 chips)
{
	struct bms_switchboard *board = mon->switchboard;
	unsigned int chip;

	bms_for_each_chip(chip, &mon->chain, bms_chips_in(mon, BMS_IN_DOUBT)) {
		struct bms_switches *sw = &board->switches[chip];

		/* A chip that is back gets the write that it has missed before the next scan. */
		if (chips & ~board->confirmed & BIT(chip) && !sw->refusing_since)
			board->next_edge = 0;
		bms_switches_scanned(sw, mon->chain.info, chips & BIT(chip), ktime_get());
	}
}

/* What a chip has not confirmed before its reset is no refusal by the chip as it is now. */
void bms_note_resets(struct bms_monitor *mon, u32 chips)
{
	unsigned int chip;

	bms_end_discharges(mon, chips);
	bms_for_each_chip(chip, &mon->chain, chips)
		mon->switchboard->switches[chip].refusing_since = 0;
}

bool bms_any_switch_refused(const struct bms_monitor *mon)
{
	unsigned int chip;

	bms_for_each_chip(chip, &mon->chain, bms_chips_in(mon, BMS_IN_DOUBT))
		if (bms_switches_refused(&mon->switchboard->switches[chip], mon->chain.info,
					 mon->switchboard->written))
			return true;

	return false;
}

static ktime_t bms_next_write(const struct bms_monitor *mon)
{
	const struct bms_switchboard *board = mon->switchboard;
	u32 repeat_ms = bms_chips_in(mon, BMS_IN_DOUBT) ? BMS_RETRY_MS : BMS_REFRESH_MS;
	ktime_t first_end = KTIME_MAX;
	unsigned int chip;

	if (!mon->chain.awake || !bms_chips_in(mon, BMS_NOT_OPEN))
		return KTIME_MAX;

	for (chip = 0; chip < mon->chain.num_chips; chip++)
		first_end = min(first_end, bms_first_end(&board->discharges[chip],
							 board->switches[chip].wanted));

	return min3(board->next_edge, ktime_sub_ns(first_end, bms_lead_ns(mon)),
		    ktime_add_ms(board->written, repeat_ms));
}

/* Deadlines, duty cycles and repeats; returns when it must be called again. */
ktime_t bms_switches_work(struct bms_monitor *mon)
{
	ktime_t next = bms_next_write(mon);

	if (next == KTIME_MAX || ktime_get() < next)
		return next;

	bms_expire(mon, ktime_get());
	bms_write_switches(mon);

	return bms_next_write(mon);
}
