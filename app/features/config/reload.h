/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

/* Makes a reload that is under way fail at its next chance, unless it has already committed. */
void reload_cancel(void);
