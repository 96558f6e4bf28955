# SPDX-License-Identifier: BSD-3-Clause
# shellcheck shell=bash
# The Debian packages that onehop needs, by purpose. Source it, and call `need GROUP...`.

packages_of() {
	case $1 in
	build)
		echo build-essential clang meson ninja-build pkgconf scdoc libdpdk-dev libarchive-dev \
			libbpf-dev libbsd-dev libbz2-dev libcmocka-dev libedit-dev libevent-dev libjansson-dev \
			libloc-dev libmnl-dev libpcap-dev libsnmp-dev libsystemd-dev libxdp-dev \
			libxxhash-dev uthash-dev zlib1g-dev
		;;
	drivers) echo librte-meta-allpmds ;;
	demo) echo libloc-database python3 ;;
	bench) echo libloc-database dpdk-dev dpdk-doc make ;;
	test)
		echo python3-pytest python3-scapy python3-matplotlib dpdk-dev dpdk-doc bgpdump bird2 frr \
			ethtool iperf3 iproute2 iputils-ping traceroute tcpdump prometheus bzip2 xz-utils \
			zstd git qemu-user bgpq4 ipset iptables nftables fastnetmon pmacct snmp snmpd tshark \
			keepalived
		;;
	guest) echo qemu-system-x86 busybox-static kmod e2fsprogs iproute2 python3 ;;
	thorough) echo debhelper wireguard-tools ;;
	portability) echo debootstrap git ;;
	sanitize) echo libclang-rt-dev llvm ;;
	lint) echo clang-format clang-tidy flake8 mypy shellcheck git ;;
	*)
		echo "no such group of packages: $1" >&2
		return 1
		;;
	esac
}

as_root() {
	if [ "$(id -u)" = 0 ]; then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		echo "Installing needs root. As root, run: apt-get install ${missing[*]}" >&2
		return 1
	fi
}

services_of() {
	local package

	[ -d /run/systemd/system ] || return 0
	for package in "$@"; do
		case $package in
		bird2) echo bird ;;
		pmacct) printf '%s\n' nfacctd pmacctd sfacctd uacctd ;;
		fastnetmon | frr | iperf3 | keepalived | prometheus | snmpd) echo "$package" ;;
		esac
	done
}

# The tests run their own daemons, so a package's service must neither start nor stay enabled.
install_without_services() {
	local services status=0

	mapfile -t services < <(services_of "$@")
	[ ${#services[@]} = 0 ] || as_root systemctl --quiet mask --runtime "${services[@]}" || true
	as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get -qq install -y --no-install-recommends "$@" >/dev/null || status=1
	if [ ${#services[@]} != 0 ]; then
		as_root systemctl --quiet unmask --runtime "${services[@]}" || true
		as_root systemctl --quiet disable --now "${services[@]}" || true
	fi
	return $status
}

# Names and installs whatever is missing from the groups.
need() {
	local group wanted package missing=()

	if ! command -v dpkg-query >/dev/null; then
		echo "This is not Debian, so nothing is installed; tools/lib/packages.sh lists what is needed." >&2
		return 0
	fi
	for group in "$@"; do
		wanted=$(packages_of "$group") || return 1
		for package in $wanted; do
			dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null |
				grep -qx installed || missing+=("$package")
		done
	done
	[ ${#missing[@]} != 0 ] || return 0
	echo "Installing: ${missing[*]}" >&2
	as_root apt-get -qq update >&2 || return 1
	install_without_services "${missing[@]}"
}

# build DIRECTORY [MESON OPTION]...: configures it on first use, and builds $TARGETS, or all.
build() {
	local directory=$1

	shift
	[ -f "$directory/build.ninja" ] || meson setup "$directory" "$@" >/dev/null || {
		echo "Configuring failed; see $directory/meson-logs/meson-log.txt" >&2
		return 1
	}
	# shellcheck disable=SC2086 # a list of words
	ninja -C "$directory" --quiet ${TARGETS:-} >&2
}

# build_sanitized address|thread: with clang, into build/address or build/thread.
build_sanitized() {
	local common=(-Dwerror=true -Doptimization=1 -Db_lundef=false)

	need sanitize || return 1
	case $1 in
	address)
		CC=clang build build/address "${common[@]}" -Db_sanitize=address,undefined -Dfuzz=true
		;;
	thread) CC=clang TARGETS="onehopd onehop threaded-tests" build build/thread "${common[@]}" -Db_sanitize=thread ;;
	esac
}
