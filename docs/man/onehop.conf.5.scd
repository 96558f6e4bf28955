onehop.conf(5)

# NAME

onehop.conf - configuration of the onehop router

# SYNOPSIS

_/etc/onehop/onehop.conf_

# DESCRIPTION

The file holds commands of *onehop*(1), one a line, in iproute2's wording. They
run in order, so add an interface before naming it. *#* starts a comment. Single
or double quotes keep blanks and *#* in a word. A relative path is relative to
the file that holds it.

*onehopd --check -c* _FILE_ checks a file. *onehop config reload* or SIGHUP makes
the state what a start with the file would give, all or nothing, and changes
only what differs. A port's *mac* and *mtu* change in place; to change it, or a
VLAN, in any other way, delete it first.

# COMMANDS

*onehop help* _WORD_... gives every option of a command.

## Interfaces

*vrf add* _NAME_ [*table* _N_]
	Add a VRF, which follows that table of Linux. Interfaces and routes are in
	the VRF *default*, unless their line has *vrf* _NAME_.

*port add* _NAME_ _DEVARGS_ [*member* _DEVARGS_]... [*mac* _MAC_] [*mtu* _N_] [*queues* _N_] [*buffers* _N_] [*promisc*] [*host*]
	Open a DPDK device, such as _0000:01:00.0_ or _net\_af\_xdp0,iface=eth1_.
	With *promisc* it routes every unicast frame. With *host*, Linux gets a TAP
	of the same name, and its addresses, neighbors and routes are mirrored.

*vlan add* _NAME_ *link* _PORT_ *id* _N_ [*protocol* *802.1q*|*802.1ad*] [*host*]
	Add an 802.1Q interface.

*tunnel add* _NAME_ *mode* *gre*|*ipip* *local* _ADDRESS_ *remote* _ADDRESS_ [*key* _N_] [*ttl* _N_] [*mtu* _N_] [*host*]
	Add a tunnel for both families.

*interface set* _NAME_ [*up*|*down*] [*mtu* _N_] [*mac* _MAC_] [*vrf* _NAME_] [*mss* _N_|*auto*|*off*]
	Shut an interface; change its MTU, its VRF or a port's MAC; or clamp TCP's
	segment size.

*address add* _PREFIX_ *dev* _NAME_
	Add an address and its connected route.

*neighbor add*, *neighbor replace* _ADDRESS_ *lladdr* _MAC_ *dev* _NAME_
	Add a static neighbor. Without *host*, every gateway needs one.

## Routes

*route add*, *route replace* _PREFIX_ [*via* _GATEWAY_] [*dev* _NAME_] [*recursive*] [*metric* _N_] [*mtu* _N_]
	Add a static route. _PREFIX_ may be *default*. The lowest metric wins. For
	several paths, repeat *nexthop via* _GATEWAY_ [*dev* _NAME_] [*weight* _N_].
	*blackhole*, *unreachable* or *prohibit* before _PREFIX_ drops instead. A
	*recursive* gateway is reached by the route that covers it. If *dev* names a
	VRF, the packet is looked up again there.

*route load* _FILE_ [*via* _GATEWAY_]... [*peer* _ADDRESS_] [*replace*] [*partial*]
	Add the routes of a text or MRT file, plain or compressed. With *via*, they
	are spread over these gateways in place of the file's own.

*route del* _PREFIX_ [*metric* _N_]
	Remove a route that an earlier line added.

## Filtering

*flow add*, *flow replace* _PROTO_ _SRC_ _SPORT_ _DST_ _DPORT_ *drop*|*pass*|*via* _GATEWAY_
	Drop, count or steer one flow. _PROTO_ is *tcp*, *udp*, *sctp* or a number.

*flow del* _PROTO_ _SRC_ _SPORT_ _DST_ _DPORT_
	Remove a rule that an earlier line added.

*flow load* _FILE_ [*replace*]
	Add the rules of a file.

*acl add*, *acl replace* _NAME_ [*seq* _N_] _MATCH_... _ACTION_
	A rule of an access list; the lowest _N_ that matches decides. _MATCH_ is
	*from* or *to* _PREFIX_|@_LIST_; *proto*, *sport*, *dport*, *length*, *ttl*,
	*dscp*, *icmp-type* or *icmp-code* _RANGES_; *tcp-flags* _FLAGS_[/_MASK_];
	*fragment*, *fragment-kind* _KINDS_, *df* 0|1, *ipv4* or *ipv6*. _ACTION_ is
	*pass*, *drop*, *reject*, or some of *police* _POLICER_, *mark* _DSCP_ and
	*via* _GATEWAY_|*vrf* _NAME_.

*acl del* _NAME_ [*seq* _N_]
	Remove a rule, or a list.

*acl load* _NAME_ _FILE_ [*force*]
	Replace a list's rules with those of a file, or with ClassBench's filters.

*acl attach*, *acl detach* _NAME_ *dev* _IFACE_ *in*|*out* | *host*
	Apply a list to an interface, or to traffic for the router; or no longer.

*policer add*, *policer replace* _NAME_ *rate* _RATE_ [*burst* _SIZE_]
	A token bucket for rules, at a rate such as 100mbit or 50kpps.

*blocklist load* _NAME_ _FILE_ [*src*|*dst*] [*allow*] [*filter* _KIND_]
	Drop packets from, or to, the addresses of a file. An *allow* list overrides
	the others.

*blocklist add*, *blocklist del* _NAME_ _PREFIX_
	Change one entry.

*blocklist disable*, *blocklist enable* _NAME_
	Keep a list without applying it; apply it again.

*blocklist attach* _INTERFACE_
	Apply the lists in XDP on a Linux interface.

*set urpf* *off*|*loose*|*strict* *dev* _NAME_
	Check the sources of packets that arrive on an interface.

*set foreign* *pass*|*drop* *dev* _DEVICE_
	Have Linux forward the traffic of its routes through one of its other interfaces.

*set limit* _CLASS_ _RATE_
	Limit a class of punted packets or ICMP errors; *limit show* lists them.

## Settings

*set idle* *auto*|*poll*|*sleep*
	Say whether idle workers sleep. With *auto* they do unless a port is a NIC.

*set lpm engine*, *set flow engine* _ENGINE_
	Choose the hash table that holds the LPM's nodes, or flow rules; *emoma* by
	default.

*set lpm ipv4-index* *hash*|*direct*
	Hash IPv4's first level, which is the default, or index it directly.

*metrics enable* [*address* _ADDRESS_] [*port* _N_], *metrics disable*
	Serve Prometheus metrics, by default on 127.0.0.1 port 9478. They are off
	unless enabled.

*sflow enable* *collector* _ADDRESS_ [*port* _N_] [*rate* _N_] [*interval* _SECONDS_] [*agent* _ADDRESS_]
	Send sFlow to this collector too, of up to four: by default to port 6343,
	1 packet in 1,000, and counters every 20 seconds.

*sflow disable* [*collector* _ADDRESS_] [*port* _N_]
	Remove all collectors, or those named.

*set sflow rate* *off*|*default*|_N_ *dev* _NAME_
	Sample an interface at a rate of its own.

*include* _FILE_
	Run another file, or in order each that matches a pattern.

# EXAMPLE

```
port add lan 0000:01:00.0 host
port add wan 0000:01:00.1 host
address add 192.0.2.254/24 dev lan
address add 198.51.100.254/24 dev wan
route add default via 198.51.100.1
include conf.d/*.conf
```

# SEE ALSO

*onehopd*(8), *onehop*(1), _/usr/share/doc/onehop/_
