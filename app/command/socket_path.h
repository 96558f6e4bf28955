/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#define SOCKET_PATH_SYSTEM "/run/onehop/onehop.sock"

/*
 * Where onehopd listens and onehop connects unless -s says otherwise: $ONEHOP_SOCKET, else
 * SOCKET_PATH_SYSTEM for root, else $XDG_RUNTIME_DIR/onehop.sock, else /tmp/onehop-UID.sock.
 * The text lasts until the next call.
 */
const char *socket_path_default(void);
