onehop(1)

# NAME

onehop - control the onehop router

# SYNOPSIS

*onehop* [*-s* _SOCKET_] [*--json*] _COMMAND_...

*onehop* [*-s* _SOCKET_] [*--json*] *-b* _FILE_

*onehop* [*-s* _SOCKET_]

# DESCRIPTION

*onehop* sends commands to *onehopd*(8) and prints its answers. When a command
returns, packets already follow the change. With no command it opens a shell,
or reads a batch if standard input is not a terminal.

Each argument is one word, whatever it holds; a lone argument is a whole line.
Relative paths are relative to the current directory, but the daemon opens the
files.

# OPTIONS

*-s*, *--socket* _SOCKET_
	The daemon's socket.

*-j*, *--json*
	Print the daemon's lines of JSON: one for each row of a listing, then a
	reply with the key *ok*.

*-b*, *--batch* _FILE_
	Run a file of commands; *-* is standard input. A batch is pipelined and not
	atomic: an error names its line, and later lines still run.

*--complete* _LINE_
	List the ways to finish the last word of _LINE_, for a shell's completion.

*-h*, *--help*, *-V*, *--version*
	Print the usage or the version.

# COMMANDS

*onehop help* lists every command, and *onehop help* _WORD_... gives the syntax
of those that start so. Neither needs the daemon. A keyword may be cut short if
no other fits, and a noun alone means its *show*.

The commands that build state are in *onehop.conf*(5). Ports, VLANs, addresses,
neighbors, routes, flow rules and block lists also have *del* and *show*. These
are the main others:

*route get* _ADDRESS_ [*from* _SOURCE_] [*iif* _NAME_] [*proto* _PROTO_] [*sport* _N_] [*dport* _N_] ...
	Show the route to an address; with any option, a packet's fate.

*route summary*, *route verify*
	Count routes and their memory; check the tables that workers read.

*route replay* _FILE_... [*via* _GATEWAY_]... [*speed* _N_|*max*]
	Play recorded BGP updates.

*route flush* [*ipv4*|*ipv6*]
	Remove all static routes.

*config show*, *config save* _FILE_
	Print, or write atomically, the commands that rebuild the present state.

*config reload* [_FILE_]
	Apply what differs from the configuration file, all or nothing.

*stats*
	Show the counters.

*top* [*interval* _SECONDS_] [*count* _N_]
	Show live rates for ports, drops and workers. *q* leaves.

*capture* [*dev* _NAME_] [*in*] [*out*] [*drops*] [*count* _N_] [*seconds* _N_] [*snaplen* _N_] [*file* _FILE_] [*filter* _EXPRESSION_...]
	Print a line for each packet, or write pcapng to _FILE_, where *-* is
	standard output. A drop carries its reason. For filters, see
	*pcap-filter*(7).

# THE SHELL

Tab completes keywords, names and files. *?* shows what may come next. Up and
Ctrl-R recall lines. Ctrl-C abandons the line or the command. Ctrl-D, *exit* and
*quit* leave. Keys follow *editrc*(5).

# ENVIRONMENT

*ONEHOP_SOCKET*
	The socket, unless *-s* is given. Without either it is
	_/run/onehop/onehop.sock_ for root. Other users get
	_$XDG\_RUNTIME\_DIR/onehop.sock_ or _/tmp/onehop-UID.sock_, and root's if
	that is absent.

# FILES

_~/.onehop\_history_
	The shell's last 1,000 lines.

# EXIT STATUS

0 when done, 1 if a command failed or was not understood, 2 for wrong options.

# EXAMPLES

```
onehop route add 203.0.113.0/24 via 192.0.2.1
onehop route load table.txt.gz via 192.0.2.1 via 2001:db8::1
onehop route get 203.0.113.7 from 198.51.100.9 iif wan
onehop capture drops file - | tcpdump -nr -
```

# SEE ALSO

*onehopd*(8), *onehop.conf*(5), and the full reference in
_/usr/share/doc/onehop/commands.md.gz_
