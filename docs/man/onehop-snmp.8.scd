onehop-snmp(8)

# NAME

onehop-snmp - show the onehop router's interfaces in SNMP

# SYNOPSIS

*onehop-snmp* [*-s* _SOCKET_] [*-x* _ADDRESS_]

# DESCRIPTION

Forwarded packets never reach Linux, so *snmpd*(8) alone does not count them.
*onehop-snmp* is an AgentX subagent that serves IF-MIB's counters, speed and
status from *onehopd*(8), under the ifindexes that sFlow uses. In those columns
it serves Linux's other interfaces too. All are read-only.

It stays in the foreground and logs to standard error. It may start before
either daemon, and outlasts their restarts. _snmpd.conf_ needs the line
*master agentx*, and a view that includes .1.3.6.1.2.1.2 and .1.3.6.1.2.1.31.

# OPTIONS

*-s*, *--socket* _SOCKET_
	The router's control socket, as for *onehop*(1).

*-x*, *--agentx* _ADDRESS_
	snmpd's *agentXSocket*. The default is _/var/agentx/master_.

*-h*, *--help*
	Print a summary.

*--version*
	Print the version.

# EXIT STATUS

0 after SIGTERM or SIGINT, 1 if it could not start, 2 for wrong options.

# SEE ALSO

*onehopd*(8), *snmpd.conf*(5), and _/usr/share/doc/onehop/snmp.md_
