/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The age of each word of the grammar, by which an older one wins over a newer one. A new command
 * or keyword needs no mark: whatever no release has had is the newest.
 */
#pragma once

#define RELEASE_NEXT 1 /* releases count from 0 */

/* The first release whose `command` had `word` in its syntax; with NULL, that had the command. */
unsigned released_in(const char *command, const char *word);
