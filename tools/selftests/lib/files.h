/* SPDX-License-Identifier: GPL-2.0-only */
/* Small kernel files, the kernel's log and the clock */
#ifndef SELFTESTS_FILES_H
#define SELFTESTS_FILES_H

#include <stdbool.h>

/* Without its last newline; NULL and errno on failure. Lasts for the next seven calls. */
const char *file_try_read(const char *path);
const char *file_read(const char *path);
double file_number(const char *path);

/* 0 or a negative errno */
int file_try_write(const char *path, const char *text);
void file_write(const char *path, const char *text);

/* Write from another thread, while this one is blocked. Only one write may be waiting. */
void file_write_after(double ms, const char *path, const char *text);
void file_await_write(void);

/* Write a value that files_undo() takes back: to @old, or if that is NULL to what it was. */
void file_change(const char *path, const char *text, const char *old);
void files_undo(void);

int kernel_log_count(const char *text);
bool kernel_log_has(const char *text);

double now_ms(void);
void pause_ms(double ms);

#endif
