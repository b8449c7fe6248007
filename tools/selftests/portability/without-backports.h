/* SPDX-License-Identifier: GPL-2.0-only */
/* Included before each file, this hides from a late 6.1 what early releases of 6.1 lack. */

/* The kernel's own headers need the backports. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeclaration-after-statement"
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/spi/spi.h>
#include <linux/trace_events.h>
#pragma GCC diagnostic pop

#undef CLASS
#undef DEFINE_CLASS
#undef DEFINE_GUARD
#undef __cleanup
#undef __free
#undef guard
#undef no_free_ptr
#undef return_ptr
#undef scoped_guard

/* Headers that are included later use this one. It serves only __free(). */
#undef DEFINE_FREE
#define DEFINE_FREE(...)

#undef MAX
#undef MIN
#undef device_for_each_child_node_scoped
#undef devm_mutex_init
#undef for_each_available_child_of_node_scoped
#undef for_each_child_of_node_scoped
#undef in_range
#undef umax
#undef umin

typeof(devm_spi_alloc_host) devm_spi_alloc_host __attribute__((__unavailable__));
typeof(i2c_get_match_data) i2c_get_match_data __attribute__((__unavailable__));
typeof(spi_alloc_host) spi_alloc_host __attribute__((__unavailable__));
typeof(spi_get_device_match_data) spi_get_device_match_data __attribute__((__unavailable__));

/* Before 6.7 these warned unless their arguments were of one type. */
#undef min
#undef max
#undef clamp
#define same_types(a, b)	((void)sizeof((typeof(a) *)NULL == (typeof(b) *)NULL))
#define min(a, b)		(same_types(typeof(a), typeof(b)), min_t(typeof(a), a, b))
#define max(a, b)		(same_types(typeof(a), typeof(b)), max_t(typeof(a), a, b))
#define clamp(value, low, high)	min(max(value, low), high)
