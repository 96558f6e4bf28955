/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

/* The file of a `config reload` that names none. It is absolute, or empty. */
extern char config_path[];
