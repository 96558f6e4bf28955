onehopd(8)

# NAME

onehopd - software router for a full Internet table

# SYNOPSIS

*onehopd* [*-c* _FILE_] [*-s* _SOCKET_] [*--workers* _N_] [*--check*] [*--doctor*] [*--until-idle*] [*--* _EAL options_]

# DESCRIPTION

*onehopd* routes IPv4 and IPv6 between DPDK ports. It stays in the foreground,
logs to standard error, and takes commands from *onehop*(1) on a Unix socket.

It touches only the devices that a command names, and may start with none. It
uses huge pages if 128 MiB of them are free, and then pins its workers to the
last CPUs. On in-memory ports it needs neither huge pages nor root.

# OPTIONS

*-c*, *--config* _FILE_
	Apply these commands before reading a packet or answering on the socket.
	See *onehop.conf*(5).

*-s*, *--socket* _SOCKET_
	The control socket, made with mode 0660. Whoever may open it administers
	the router. A stale one is replaced; one in use is an error.

*--workers* _N_
	Forwarding threads, from 1 to 64. The default is 1, or one less than the
	lcores that the EAL options name.

*--check*
	Check the configuration and exit. No device is opened.

*--doctor*
	As *--check*, and also check that this user could open the file's ports on
	this machine: addresses, huge pages, binding, the IOMMU, rights, drivers and
	firmware. Each fault gets a line with its cure, and the exit status is then 1.

*--until-idle*
	Exit once every port has fallen silent and all output is written, and print
	the *stats* reply on standard output. A socket is opened only with *-s*.

*-h*, *--help*, *--version*
	Print the usage or the version.

Arguments after *--* go to DPDK's EAL, as in *-l 2-6* or *--no-huge*. None is
needed.

# SIGNALS

*SIGHUP*
	Reload the configuration, all or nothing, and log the outcome.

*SIGTERM*, *SIGINT*
	Log the commands that were not saved, close the ports and exit with 0. Under
	systemd, SIGTERM leaves the TAPs their carrier for the next run, and SIGINT
	does not.

# ENVIRONMENT

*ONEHOP_SOCKET*
	The socket, unless *-s* is given. Without either it is
	_/run/onehop/onehop.sock_ for root, else _$XDG\_RUNTIME\_DIR/onehop.sock_
	or _/tmp/onehop-UID.sock_.

*ONEHOP_ISA*
	*portable*, *avx2* or *avx512* forces those lookup kernels.

*ONEHOP_NETLINK_BUFFER*
	The size of the buffer for the kernel's announcements, in bytes.

*NOTIFY_SOCKET*
	Where to tell systemd that forwarding has begun, and to store the TAPs'
	descriptors. With it, a start that fails waits two seconds before it exits.

*LISTEN_FDS*, *LISTEN_FDNAMES*, *LISTEN_PID*
	The descriptors that the last run has stored.

# FILES

_/etc/onehop/onehop.conf_
	The configuration of _onehop.service_.

_/etc/default/onehop_
	The service's further options, as *ONEHOPD_OPTIONS*.

# EXIT STATUS

0 when done, 1 on failure, 2 for wrong usage.

# EXAMPLE

Route a capture file, with no privilege:

```
$ cat test.conf
port add p0 net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap promisc
address add 192.0.2.254/24 dev p0
neighbor add 192.0.2.1 lladdr 02:00:00:00:00:01 dev p0
route add default via 192.0.2.1
$ onehopd -c test.conf --until-idle
```

# SEE ALSO

*onehop*(1), *onehop.conf*(5), *onehop-bench*(1), _/usr/share/doc/onehop/_
