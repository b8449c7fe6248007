// SPDX-License-Identifier: GPL-2.0-only
/* A host's costs and quirks, and what a fault excuses, on the raw buses of host-packs.dts */

#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <linux/spi/spidev.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "pack.h"

/* Each look at the virtual clock takes 0.256 us, and a step on the bus needs a few. */
#define STEP_ERROR_US	1.5
#define MAX_TRANSFERS	64
#define BQ_CELL1	0x14
#define CHIPS		3

/* In the order of the board */
enum board { CHAIN, BQ_ON_SPI, BQ_ON_I2C };

static const struct host {
	const char *name;
	int before_us, after_us, edge_us, short_clocks;
} hosts[] = {
	{ "ideal", 0, 0, 0, 8 },
	{ "pi", 3, 25, 0, 9 },
	{ "slow", 20, 100, 0, 8 },
	{ "usb", 500, 500, 500, 8 },
}, *host;

static const uint8_t rdcva[] = { 0x00, 0x04, 0x07, 0xc2 };
static const uint8_t adcv[] = { 0x03, 0x60, 0xf4, 0x6c };
static const uint8_t bad_pec[] = { 0x00, 0x04, 0x07, 0xc0 };

static struct pack bare;
static int bus = -1;
static double known_violations;
static struct spi_ioc_transfer transfers[MAX_TRANSFERS];
static int queued;
static uint8_t miso[256];

static bool is_ideal(void)
{
	return host == hosts;
}

static void set_mode(uint8_t mode)
{
	CHECK_EQ(ioctl(bus, SPI_IOC_WR_MODE, &mode), 0);
}

/* Starts from a pack that has just been powered. */
static void use(enum board board)
{
	const char *device = text_of("spi%d.0", board);

	close(bus);
	bare.number = board;
	known_violations = 0;
	file_write("/sys/bus/platform/drivers/bms-sim/unbind", text_of("pack-%d", board));
	file_write("/sys/bus/platform/drivers/bms-sim/bind", text_of("pack-%d", board));
	if (board == BQ_ON_I2C) {
		bus = open("/dev/i2c-0", O_RDWR);
	} else {
		file_write(text_of("/sys/bus/spi/devices/%s/driver_override", device), "spidev");
		file_write("/sys/bus/spi/drivers/spidev/bind", device);
		bus = open(text_of("/dev/spidev%d.0", board), O_RDWR);
		set_mode(board == CHAIN ? SPI_MODE_3 : SPI_MODE_0);
	}
	CHECK(bus >= 0);
	pause_ms(1000);
}

static double number(const char *name)
{
	return file_number(sim_file(name));
}

static void put(const char *name, long value)
{
	file_write(sim_file(name), text_of("%ld", value));
}

static double new_violations(void)
{
	double before = known_violations;

	known_violations = number("violations");

	return known_violations - before;
}

static void check_violation(const char *reason)
{
	CHECK(new_violations());
	if (!strstr(file_read(sim_file("last_violation")), reason))
		FAIL("\"%s\" is not about %s", file_read(sim_file("last_violation")), reason);
}

static void finish_case(void)
{
	queued = 0;
	if (new_violations())
		FAIL("violation: %s", file_read(sim_file("last_violation")));
}

/* Without @mosi it sends zeros, which no chip takes for a command. */
static struct spi_ioc_transfer *queue(const uint8_t *mosi, unsigned int len)
{
	transfers[queued] = (struct spi_ioc_transfer){
		.tx_buf = (uintptr_t)mosi,
		.rx_buf = (uintptr_t)miso,
		.len = len,
	};

	return &transfers[queued++];
}

static int try_send(void)
{
	int count = queued;

	queued = 0;

	return ioctl(bus, _IOC(_IOC_WRITE, SPI_IOC_MAGIC, 0, SPI_MSGSIZE(count)), transfers);
}

static double send_us(void)
{
	double start = now_ms();

	CHECK(try_send() >= 0);

	return 1000 * (now_ms() - start);
}

static double transfers_us(int count, unsigned int len)
{
	while (count--)
		queue(NULL, len);

	return send_us();
}

/* What each further transfer adds to a frame */
static void check_transfer_takes(unsigned int len, double us)
{
	double first = transfers_us(1, len);

	test_context("%u bytes", len);
	CHECK_IN((transfers_us(21, len) - first) / 20, us - 0.05, us + STEP_ERROR_US);
}

static double transfer_cost_us(double wire_us)
{
	return host->before_us + wire_us + (wire_us >= 27 ? host->after_us : 0);
}

static void wake_chain(void)
{
	for (int hop = 0; hop <= CHIPS; hop++) {
		transfers_us(1, 1);
		pause_ms(0.41);
	}
}

static void send_command(const uint8_t *command)
{
	queue(command, 4);
	send_us();
}

/* Leaves the chips' blocks in miso[]. */
static void queue_read(void)
{
	queue(rdcva, sizeof(rdcva));
	queue(NULL, 8 * CHIPS);
}

static void use_converted_chain(void)
{
	use(CHAIN);
	wake_chain();
	send_command(adcv);
	pause_ms(10);
	wake_chain();
}

static int first_cell_code(int chip)
{
	return miso[8 * chip] | miso[8 * chip + 1] << 8;
}

static int i2c_read_cells(uint16_t *mv, int count)
{
	uint8_t reg = BQ_CELL1;
	struct i2c_msg messages[] = {
		{ .addr = 0x08, .buf = &reg, .len = 1 },
		{ .addr = 0x08, .buf = (uint8_t *)mv, .len = 2 * count, .flags = I2C_M_RD },
	};

	return ioctl(bus, I2C_RDWR, &(struct i2c_rdwr_ioctl_data){ messages, 2 }) < 0 ? -errno : 0;
}

static double i2c_read_us(void)
{
	double start = now_ms();
	uint16_t mv[2];

	CHECK_EQ(i2c_read_cells(mv, 2), 0);
	start = now_ms() - start;
	CHECK_EQ(mv[0], 3301);
	CHECK_EQ(mv[1], 3302);

	return 1000 * start;
}

/* Seven bytes, two STARTs and a STOP */
static double i2c_read_cost_us(double clock_us, double stretch_us)
{
	return (7 * 9 + 3) * clock_us + stretch_us + 2 * (host->before_us + host->after_us);
}

CASE(a_first_sleep_does_not_last_until_a_tick)
{
	double start = now_ms();

	pause_ms(0.3);
	CHECK_IN(now_ms() - start, 0.3, 0.305);
}

CASE(a_pack_may_have_a_host_of_its_own)
{
	use(CHAIN);
	CHECK(strstr(file_read(sim_file("facts")), text_of("host %s", host->name)));
	CHECK(strstr(file_read("/sys/kernel/debug/bms-sim/3/facts"), "host slow"));
	CHECK(kernel_log_has("/bad-host: bms-sim,host must be"));
	CHECK(access("/sys/kernel/debug/bms-sim/4", F_OK));
}

CASE(the_spi_core_runs_the_messages_of_a_real_host)
{
	use(CHAIN);
	transfers_us(3, 1);
	CHECK_EQ(file_number("/sys/bus/spi/devices/spi0.0/statistics/transfers"), 3 * !is_ideal());
	CHECK_EQ(number("messages"), 1);
	CHECK_EQ(number("frames"), 1);
}

CASE(a_transfer_costs_what_the_manual_says)
{
	static const unsigned int lengths[] = { 1, 2, 3, 4, 95, 96 };

	use(CHAIN);
	for (int i = 0; i < ARRAY_SIZE(lengths); i++) {
		int clocks = lengths[i] < 96 ? host->short_clocks : 8;

		check_transfer_takes(lengths[i], transfer_cost_us(clocks * lengths[i]));
	}
}

CASE(an_edge_costs_what_the_manual_says)
{
	/* The board's set-up, hold and gap, and the 10 us of a cs_change without a delay */
	double expected = 2 * host->edge_us + 2 + 3 + 4 + 10;
	double one_frame;

	use(CHAIN);
	one_frame = transfers_us(21, 1);
	for (int i = 0; i < 21; i++)
		queue(NULL, 1)->cs_change = i < 20;
	CHECK_IN((send_us() - one_frame) / 20, expected - 0.05, expected + 2 * STEP_ERROR_US);
	CHECK_EQ(number("frames"), 22);
}

CASE(a_frame_may_span_transfers_and_messages)
{
	use_converted_chain();
	queue(rdcva, sizeof(rdcva))->cs_change = true;
	send_us();
	transfers_us(1, 8 * CHIPS);
	for (int chip = 0; chip < CHIPS; chip++)
		CHECK_EQ(first_cell_code(chip), 33010 + 180 * chip);
}

CASE(each_part_of_an_i2c_transfer_costs_as_much_as_one_on_spi)
{
	use(BQ_ON_I2C);
	put("stretch_us", 70);
	CHECK_NEAR(i2c_read_us(), i2c_read_cost_us(10, 70) + STEP_ERROR_US, STEP_ERROR_US);
}

CASE(the_clock_may_be_lower_than_asked)
{
	use(CHAIN);
	put("clock_percent", 25);
	check_transfer_takes(8, transfer_cost_us(4 * 8 * host->short_clocks));

	/* The chips see the real clock. */
	queue(NULL, 1)->speed_hz = 4000000;
	send_us();
	CHECK_EQ(new_violations(), 0);
	put("clock_percent", 50);
	queue(NULL, 1)->speed_hz = 4000000;
	send_us();
	check_violation("clock of 2000000 Hz");
	CHECK_EQ(file_try_write(sim_file("clock_percent"), "0"), -ERANGE);

	use(BQ_ON_I2C);
	put("stretch_us", 0);
	put("clock_percent", 10);
	CHECK_NEAR(i2c_read_us(), i2c_read_cost_us(100, 0) + STEP_ERROR_US, STEP_ERROR_US);
}

/* Of ten frames with the 10 us that the SPI core puts between them, the time for each gap */
static double frame_us(void)
{
	for (int i = 0; i < 10; i++)
		queue(NULL, 1)->cs_change = i < 9;

	return send_us() / 9;
}

CASE(a_controller_may_ignore_cs_change_delay)
{
	double honoured;

	use(CHAIN);
	honoured = frame_us();
	put("ignore_cs_change_delay", 1);
	CHECK_NEAR(honoured - frame_us(), 10, STEP_ERROR_US);
	put("ignore_cs_change_delay", 0);
	CHECK_NEAR(frame_us(), honoured, STEP_ERROR_US);
}

CASE(a_controller_may_take_cs_delays_in_cycles_only)
{
	uint8_t mode = SPI_MODE_3;

	use(CHAIN);
	put("cs_cycles_only", 1);
	CHECK(ioctl(bus, SPI_IOC_WR_MODE, &mode) < 0 && errno == EINVAL);
	put("cs_cycles_only", 0);
	set_mode(mode);

	use(BQ_ON_SPI);
	put("cs_cycles_only", 1);
	set_mode(SPI_MODE_0);
}

CASE(an_adapter_that_cannot_stretch_garbles_a_read)
{
	uint16_t mv[2];

	use(BQ_ON_I2C);
	put("no_clock_stretch", 1);

	/* Within the low half of the host's own clock */
	put("stretch_us", 5);
	CHECK_NEAR(i2c_read_us(), i2c_read_cost_us(10, 0) + STEP_ERROR_US, STEP_ERROR_US);
	CHECK_EQ(new_violations(), 0);

	/* 3301 is E5 0C. Two ones come first, and after its first byte the chip hears a NACK. */
	put("stretch_us", 25);
	CHECK_EQ(i2c_read_cells(mv, 2), 0);
	CHECK_EQ(mv[0], 0xfff9);
	CHECK_EQ(mv[1], 0xffff);
	check_violation("2 clocks while the target held SCL low");

	put("stretch_us", 95);
	CHECK_EQ(i2c_read_cells(mv, 2), 0);
	CHECK_EQ(mv[0], 0xe5ff);
	CHECK_EQ(mv[1], 0xe60c);
	check_violation("9 clocks");

	put("no_clock_stretch", 0);
	i2c_read_us();
}

static double preempted_us(int seed)
{
	put("seed", seed);

	return transfers_us(MAX_TRANSFERS - 2, 1);
}

CASE(preemption_repeats_with_its_seed)
{
	double unhindered, first, count;

	use(CHAIN);
	if (is_ideal()) {
		CHECK_EQ(file_try_write(sim_file("preempt_ppm"), "1"), -ENOENT);
		return;
	}

	unhindered = preempted_us(1);
	put("preempt_us", 2000);
	put("preempt_ppm", 500000);
	first = preempted_us(1);
	count = number("preemptions");
	CHECK_IN(count, 0.3 * MAX_TRANSFERS, 0.7 * MAX_TRANSFERS);
	CHECK_IN((first - unhindered) / count, 700, 1300);
	CHECK_NEAR((preempted_us(1) - first) / count, 0, STEP_ERROR_US);
	CHECK_EQ(number("preemptions"), 2 * count);
	CHECK(fabs(preempted_us(2) - first) > 100);

	use(BQ_ON_I2C);
	unhindered = i2c_read_us();
	put("preempt_us", 100000);
	put("preempt_ppm", 1000000);
	CHECK_IN(i2c_read_us() - unhindered, 1000, 200000);
	CHECK_EQ(number("preemptions"), 2);
}

CASE(preemption_inside_a_frame_lets_the_ports_idle)
{
	if (is_ideal())
		test_skip("the ideal host is never preempted");

	use_converted_chain();
	queue_read();
	queue_read();
	transfers[1].cs_change = true;
	put("preempt_us", 1000000);
	/* Only after CS has fallen for the first read */
	file_write_after((host->edge_us + host->before_us + 20) / 1000.0, sim_file("preempt_ppm"),
			 "1000000");
	send_us();
	file_await_write();
	CHECK_EQ(first_cell_code(0), 0xffff);
}

static void set_policy(int policy, int priority)
{
	CHECK_EQ(sched_setscheduler(0, policy, &(struct sched_param){ priority }), 0);
	/* A change of policy resets this. */
	prctl(PR_SET_TIMERSLACK, 1);
}

static double worst_wake_up_ms(void)
{
	double worst = 0;

	for (int i = 0; i < 20; i++) {
		double start = now_ms();

		pause_ms(1);
		worst = fmax(worst, now_ms() - start - 1);
	}

	return worst;
}

CASE(busy_tasks_hold_up_an_ordinary_task_but_not_an_urgent_one)
{
	use(CHAIN);
	put("busy_tasks", 4);
	CHECK(worst_wake_up_ms() > 5);

	set_policy(SCHED_FIFO, 1);
	CHECK_IN(worst_wake_up_ms(), 0, 0.025);
	set_policy(SCHED_OTHER, 0);

	put("busy_tasks", 0);
	pause_ms(100);
	CHECK_IN(worst_wake_up_ms(), 0, 0.005);

	/* They end with their pack. */
	put("busy_tasks", 16);
	use(CHAIN);
	CHECK_IN(worst_wake_up_ms(), 0, 0.005);
}

/* The host could not help that, so it is no violation. */
CASE(busy_tasks_let_ports_idle_inside_a_message_of_a_real_host)
{
	int lost = 0;

	use_converted_chain();
	put("busy_tasks", 4);
	set_policy(SCHED_IDLE, 0);
	for (int message = 0; message < 10; message++) {
		/* Pulses that would wake the chain even from sleep */
		for (int i = 0; i <= CHIPS; i++) {
			queue(NULL, 1)->delay_usecs = 500;
			transfers[i].cs_change = true;
		}
		queue_read();
		send_us();
		/* The last block has no PEC if no chip sent it. */
		lost += miso[8 * CHIPS - 1] == 0xff;
	}
	set_policy(SCHED_OTHER, 0);
	put("busy_tasks", 0);
	CHECK_EQ(!lost, is_ideal());
}

static void check_delay_once(const char *file)
{
	double unhindered = transfers_us(3, 4);

	test_context("%s", file);
	put(file, 7000);
	CHECK_NEAR(transfers_us(3, 4) - unhindered, 7000, 2 * STEP_ERROR_US);
	CHECK_NEAR(transfers_us(3, 4), unhindered, STEP_ERROR_US);
}

CASE(delays_and_errors_strike_once_for_each_message)
{
	double unhindered, frames;

	use(CHAIN);
	check_delay_once("stall_us");
	check_delay_once("late_us");

	unhindered = transfers_us(3, 4);
	put("message_latency_us", 300);
	CHECK_NEAR(transfers_us(3, 4) - unhindered, 300, 2 * STEP_ERROR_US);

	frames = number("frames");
	put("bus_errors", 1);
	queue_read();
	CHECK(try_send() < 0 && errno == EIO);
	CHECK_EQ(number("frames"), frames);
	transfers_us(1, 1);

	use(BQ_ON_I2C);
	unhindered = i2c_read_us();
	put("stall_us", 7000);
	put("late_us", 2000);
	CHECK_NEAR(i2c_read_us() - unhindered, 9000, 2 * STEP_ERROR_US);
	put("bus_errors", 1);
	CHECK_EQ(i2c_read_cells((uint16_t *)miso, 1), -EIO);
	i2c_read_us();
}

CASE(a_fault_strikes_in_the_middle_of_a_transfer)
{
	/* At 100 kHz: half way through the second chip's block */
	double byte_us = 10 * host->short_clocks;
	double us = host->edge_us + transfer_cost_us(4 * byte_us) + host->before_us + 12 * byte_us;

	use_converted_chain();
	put("clock_percent", 10);
	queue_read();
	file_write_after(us / 1000, sim_file("miso_stuck"), "low");
	send_us();
	file_await_write();
	CHECK_EQ(first_cell_code(0), 33010);
	CHECK_EQ(first_cell_code(1), 33190);
	CHECK_EQ(first_cell_code(2), 0);
}

CASE(bit_errors_and_a_cut_reach_the_wire)
{
	use_converted_chain();
	put("reachable", 2);
	queue_read();
	send_us();
	CHECK_EQ(first_cell_code(1), 33190);
	CHECK_EQ(first_cell_code(2), 0xffff);

	put("bit_error_ppb", 1000000000);
	transfers_us(1, 2);
	CHECK_EQ(miso[0], 0x00);
	CHECK_EQ(number("bit_errors"), 32);
}

/* How many chips blame the host for a read during a conversion */
static double chips_that_complain(void)
{
	send_command(adcv);
	queue_read();
	send_us();

	return new_violations();
}

CASE(only_an_injected_fault_is_an_excuse)
{
	static const struct {
		const char *file, *value;
		int complaints;
	} writes[] = {
		{ "reachable", "3", 3 }, { "miso_stuck", "off", 3 }, { "stall_us", "0", 3 },
		{ "message_latency_us", "300", 3 }, { "clock_percent", "50", 3 },
		{ "reachable", "2", 2 }, { "chip2/reset", "1", 2 }, { "chip1/reset", "1", 1 },
		{ "chip0/drop_conversion", "1", 2 },
		{ "stall_us", "100", 0 }, { "late_us", "100", 0 },
	};

	for (int i = 0; i < ARRAY_SIZE(writes); i++) {
		test_context("%s=%s", writes[i].file, writes[i].value);
		use_converted_chain();
		file_change(sim_file("read_while_converting"), "violation", NULL);
		file_write(sim_file(writes[i].file), writes[i].value);
		wake_chain();
		CHECK_EQ(chips_that_complain(), writes[i].complaints);
	}
}

CASE(only_a_bit_error_excuses_a_bad_command)
{
	use_converted_chain();
	put("stall_us", 100);
	file_write(sim_file("miso_stuck"), "high");
	send_command(bad_pec);
	check_violation("bad PEC");

	put("bit_error_ppb", 1000000000);
	send_command(bad_pec);
	CHECK_EQ(new_violations(), 0);

	set_mode(SPI_MODE_1);
	send_command(rdcva);
	check_violation("wrong SPI mode");
}

int main(int argc, char **argv)
{
	for (int i = 0; argc > 1 && i < ARRAY_SIZE(hosts); i++)
		if (!strcmp(argv[1], hosts[i].name))
			host = &hosts[i];
	if (!host)
		FAIL("usage: sim_host_test ideal|pi|slow|usb [CASE...]");

	pack = &bare;
	prctl(PR_SET_TIMERSLACK, 1);

	return tests_run(argc - 1, argv + 1, finish_case);
}
