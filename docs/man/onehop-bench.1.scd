onehop-bench(1)

# NAME

onehop-bench - measure onehop beside DPDK's own tables and forwarders

# SYNOPSIS

*onehop-bench* _SUITE_ [*--routes* _FILE_] [*--quick*] [*--json*] [_OPTION_]...

# DESCRIPTION

Each row of a suite compares onehop with a peer in the same run, on the same
table and traffic. A ratio above 1 always favors onehop. *wrong* counts answers
that differed from the reference. Run nothing else meanwhile.

*onehop-bench* _SUITE_ *--help* lists a suite's own options.

# SUITES

*lpm*
	Route lookups and their memory, beside *rte_fib* and *rte_fib6*.

*update*
	Loading a table, churn, and lookups under churn. How long big operations
	hold up other changes; convergence under BIRD, beside Linux; the pause of a
	restart. Some of these rows need root.

*table*
	The exact-match engines, beside *rte_hash*.

*filter*
	The membership filters beside *rte_member*, and the XDP program beside an
	LPM trie.

*acl*
	The classifier of access lists, beside *rte_acl*.

*forward*
	*onehopd*(8) from packet to packet, beside l3fwd and testpmd.

*papers*
	The papers' experiments, beside their published figures.

*generate*
	Send test traffic on a port, and count it back.

*routes*
	Print the routing table that the suites use.

# OPTIONS

*--routes* _FILE_
	Use this routing table, in any format that *route load* reads.

*--quick*
	Fewer sizes and rounds.

*--json*
	Print each row as a line of JSON, with the keys *name*, *unit*, *ours*,
	*peer*, *peer_name*, *ratio* and *wrong*.

*--help*, *--version*
	Print the usage or the version.

# ENVIRONMENT

*ONEHOP_ISA*
	*portable*, *avx2* or *avx512* forces those lookup kernels.

# EXIT STATUS

0 when done, 1 on failure or if any answer was wrong, 2 for wrong usage.

# SEE ALSO

*onehopd*(8), *onehop*(1), _/usr/share/doc/onehop/_
