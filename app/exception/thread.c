/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/exception/thread.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "app/datapath/mailbox.h"

#define EVENTS_MAX 64
#define WAITING_POLL_MS 1 /* a publish rings no bell, so waiting packets look for it */

static struct handler handler;
static pthread_t thread;
static bool running;
static atomic_bool halting;
static atomic_uint waiting_count;
static int poller = -1, solicitations[2] = {-1, -1};

/*
 * Whoever holds `turn` owns the handler, the rings' reading ends and the thread's worker. A mutex
 * alone would let a busy thread take it again for ever; all pass through `queue` on their way.
 */
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER, queue = PTHREAD_MUTEX_INITIALIZER;

static void take_turn(void)
{
	pthread_mutex_lock(&queue);
	pthread_mutex_lock(&turn);
	pthread_mutex_unlock(&queue);
}

static void end_turn(void)
{
	atomic_store_explicit(&waiting_count, handler.waiting.count, memory_order_relaxed);
	pthread_mutex_unlock(&turn);
}

/* A burst from each ring, so that no class waits for another's backlog. */
static unsigned read_rings(void)
{
	struct letter letters[OH_BURST];
	unsigned total = 0;

	for (unsigned id = 0; id < CLASS_COUNT; id++) {
		for (unsigned worker = 0; worker < datapath.worker_count; worker++) {
			unsigned count = mailbox_read(worker, id, letters);

			if (!count)
				continue;
			/* A view from before the letters might lack an interface that they name. */
			worker_enter(handler.worker);
			for (unsigned i = 0; i < count; i++)
				handle_exception(&handler, letters[i].packet,
						 &letters[i].exception);
			worker_leave(handler.worker);
			total += count;
		}
	}
	return total;
}

static unsigned read_tap(iface_id iface)
{
	int count = handle_tap(&handler, iface);

	if (count < 0) /* deleted under us: it would be readable for ever */
		epoll_ctl(poller, EPOLL_CTL_DEL, handler.taps[iface].fd, NULL);
	return OH_MAX(count, 0);
}

/* Returns how many packets it handled. */
static unsigned do_round(const struct epoll_event *events, int event_count)
{
	unsigned handled;

	take_turn();
	oh_reader_online(handler.worker->reader);
	handled = read_rings();
	worker_enter(handler.worker);
	for (int i = 0; i < event_count; i++)
		if (events[i].data.u32 != IFACE_NONE)
			handled += read_tap(events[i].data.u32);
	handle_waiting(&handler, oh_now());
	worker_leave(handler.worker);
	oh_reader_offline(handler.worker->reader);
	end_turn();
	return handled;
}

/* Sleeps unless there is work. Returns the number of events, and whether a TAP is among them. */
static int await(struct epoll_event *events, bool *from_tap)
{
	int timeout = !mailboxes_doze() ? 0 : exception_waiting() ? WAITING_POLL_MS : -1;
	int count = epoll_wait(poller, events, EVENTS_MAX, timeout);
	eventfd_t rings;

	mailboxes_rouse();
	*from_tap = false;
	for (int i = 0; i < count; i++) {
		if (events[i].data.u32 == IFACE_NONE)
			eventfd_read(mailboxes_bell(), &rings);
		else
			*from_tap = true;
	}
	return count;
}

static void *run(void *unused OH_UNUSED)
{
	while (!atomic_load(&halting)) {
		struct epoll_event events[EVENTS_MAX];
		bool from_tap;
		int count = await(events, &from_tap);

		if (!do_round(events, count) && from_tap)
			usleep(1000); /* its interface is not published yet */
	}
	return NULL;
}

void exception_drain(void)
{
	unsigned deepest = 0;

	for (unsigned id = 0; id < CLASS_COUNT; id++)
		deepest = OH_MAX(deepest, class_specs[id].ring);
	for (unsigned i = 0; i < deepest / OH_BURST; i++)
		do_round(NULL, 0);
	mailboxes_ring_bell(); /* packets may have begun to wait */
}

static int watch(int fd, iface_id iface)
{
	struct epoll_event event = {.events = EPOLLIN, .data.u32 = iface};

	return epoll_ctl(poller, EPOLL_CTL_ADD, fd, &event) < 0 ? -errno : 0;
}

int exception_thread_create(struct oh_error *error)
{
	int status = mailboxes_create(error);

	if (status < 0)
		return status;
	poller = epoll_create1(EPOLL_CLOEXEC);
	if (poller < 0 || pipe2(solicitations, O_NONBLOCK | O_CLOEXEC) < 0 ||
	    watch(mailboxes_bell(), IFACE_NONE) < 0) {
		status = oh_fail(error, errno, "cannot prepare the exception thread: %s",
				 strerror(errno));
		exception_thread_destroy();
		return status;
	}
	handler.worker = &datapath.workers[datapath.worker_count];
	handler.solicitations = solicitations[1];
	return 0;
}

int exception_thread_run(struct oh_error *error)
{
	int status = pthread_create(&thread, NULL, run, NULL);

	if (status != 0)
		return oh_fail(error, status, "cannot start the exception thread: %s",
			       strerror(status));
	pthread_setname_np(thread, "onehop-except");
	running = true;
	return 0;
}

void exception_thread_pin(const cpu_set_t *cpus)
{
	if (running)
		pthread_setaffinity_np(thread, sizeof(*cpus), cpus);
}

void exception_thread_halt(void)
{
	if (!running)
		return;
	atomic_store(&halting, true);
	mailboxes_ring_bell();
	pthread_join(thread, NULL);
	running = false;
	exception_drain();
	handle_abandon(&handler, IFACE_NONE);
}

void exception_thread_destroy(void)
{
	int *fds[] = {&poller, &solicitations[0], &solicitations[1]};

	for (size_t i = 0; i < OH_COUNT(fds); i++) {
		if (*fds[i] >= 0)
			close(*fds[i]);
		*fds[i] = -1;
	}
	mailboxes_destroy();
}

void exception_set_pool(unsigned port, struct rte_mempool *pool)
{
	take_turn();
	handler.pools[port] = pool;
	end_turn();
}

int exception_attach_tap(iface_id iface, unsigned port, uint16_t vlan, int fd)
{
	int status;

	take_turn();
	status = watch(fd, iface);
	if (status == 0) {
		handler.taps[iface].fd = fd;
		handler.taps[iface].port = port;
		handler.taps[iface].vlan = vlan;
	}
	end_turn();
	return status;
}

void exception_detach_tap(iface_id iface)
{
	take_turn();
	epoll_ctl(poller, EPOLL_CTL_DEL, handler.taps[iface].fd, NULL);
	handler.taps[iface].fd = 0;
	handle_abandon(&handler, iface);
	end_turn();
}

int exception_solicitations(void)
{
	return solicitations[0];
}

unsigned exception_waiting(void)
{
	return atomic_load_explicit(&waiting_count, memory_order_relaxed);
}
