/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM bms

#if !defined(BMS_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define BMS_TRACE_H

#include <linux/device.h>
#include <linux/tracepoint.h>

TRACE_EVENT(bms_frame,
	    TP_PROTO(struct device *dev, const u8 *tx, const u8 *rx, size_t len),
	    TP_ARGS(dev, tx, rx, len),
	    TP_STRUCT__entry(__array(char, device, 24)
			     __dynamic_array(u8, tx, tx ? len : 0)
			     __dynamic_array(u8, rx, rx ? len : 0)),
	    TP_fast_assign(strscpy(__entry->device, dev_name(dev), sizeof(__entry->device));
			   memcpy(__get_dynamic_array(tx), tx, __get_dynamic_array_len(tx));
			   memcpy(__get_dynamic_array(rx), rx, __get_dynamic_array_len(rx));),
	    TP_printk("%s tx=%s rx=%s", __entry->device,
		      __print_hex_str(__get_dynamic_array(tx), __get_dynamic_array_len(tx)),
		      __print_hex_str(__get_dynamic_array(rx), __get_dynamic_array_len(rx)))
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
