onehop-flowspec(8)

# NAME

onehop-flowspec - apply BGP Flowspec rules from BIRD to onehop

# SYNOPSIS

*onehop-flowspec* [*-s* _SOCKET_] [*--bird* _SOCKET_] [*--list* _NAME_] [_OPTION_]...

# DESCRIPTION

Keeps an access list of *onehopd*(8) equal to the best routes in the flow4 and
flow6 tables of *bird*(8), in the order of RFC 8955 and RFC 8956. Rules may
discard, limit a rate, mark and redirect. The list has no effect until it is
attached, in *onehop.conf*(5):

	acl add flowspec++
acl attach flowspec dev wan in

A rule that an access list cannot express exactly is refused: it is left out,
logged and counted.

It waits for either daemon, and outlasts their restarts. While BIRD is away, and
after onehop-flowspec has ended, the list keeps its rules.

# OPTIONS

*-s*, *--socket* _SOCKET_
	onehopd's socket, with the same default as onehopd.

*--bird* _SOCKET_
	BIRD's socket. The default is /run/bird/bird.ctl.

*--list* _NAME_
	The access list, whose rules it replaces. The default is flowspec.

*--table* _NAME_
	Follow this table. It may be repeated. The default is the tables of all
	flow4 and flow6 channels.

*--redirect* _RT_=_TO_
	Rules that redirect to the route target _RT_, such as 64500:666, send their
	packets to the VRF or the gateway _TO_. It may be repeated.

*--metrics* _FILE_
	Keep the counts in _FILE_, for the textfile collector of Prometheus's node
	exporter.

*--print*
	Print each rule with its lines, or why it is refused, and exit. It does not
	connect to onehopd.

*-h*, *--help*

*-V*, *--version*

# ENVIRONMENT

*TMPDIR*
	Where each new list is written for onehopd to read. The default is /tmp.

# FILES

/etc/default/onehop
	*ONEHOP_FLOWSPEC_OPTIONS* there holds the options of
	onehop-flowspec.service.

# EXIT STATUS

0 after SIGTERM or SIGINT; 1 if *--print* fails; 2 for wrong usage.

# SEE ALSO

*onehop*(1), *onehop.conf*(5), *onehopd*(8), and flowspec.md in onehop's
documentation.
