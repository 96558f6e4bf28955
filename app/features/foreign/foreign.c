/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * set foreign: hands Linux the traffic of its routes through links that are not ours. The setting
 * is a name, so the link may come later, or be made again.
 */
#include <stdlib.h>

#include "app/control/change.h"
#include "app/features/foreign/gate.h"
#include "app/host/netdevs.h"
#include "app/host/paths.h"
#include "app/log.h"
#include "lib/base/mem.h"

/* Anybody may flush the fence, or reset the sysctls. */
#define RECHECK OH_SECOND

struct pass_spec {
	char name[IF_NAMESIZE]; /* filled with zeros */
};

struct pass {
	struct map_node node;
	struct pass_spec spec;
	unsigned holds; /* by changes that are under way */
	bool in_force;
};

struct pass_aside {
	struct pass *pass;
	uint64_t round; /* the one that the reply waits for */
};

/* In a round, the scribe sets the gates. */
static struct {
	struct helper_task task;
	/* These four are the scribe's meanwhile. */
	struct gate gates[OH_FAMILIES];
	struct post *posts;
	size_t count;
	struct oh_error found;

	struct map passes;
	struct oh_error obstacle; /* of the last round */
	uint64_t begun, ended, due;
	bool has_news; /* a change that no reply has judged yet */
} self;

static bool passes(int ifindex)
{
	const char *name = netdev_name(ifindex);
	struct pass_spec spec = {""};
	const struct pass *pass;

	if (!name)
		return false;
	memcpy(spec.name, name, strlen(name));
	pass = map_find(&self.passes, &spec, sizeof(spec));
	return pass && pass->in_force;
}

static unsigned roles_of(const struct netdev *netdev)
{
	if (netdev_twin(netdev->link.ifindex))
		return 1U << POST_OURS;
	return passes(netdev->link.ifindex) ? 1U << POST_PASSED : 0;
}

/* Zero until a passed link exists, and we have one too. */
static size_t count_posts(void)
{
	size_t count = 0;
	unsigned all = 0;

	if (!map_count(&self.passes))
		return 0;
	for (const struct netdev *each = netdev_next(NULL); each; each = netdev_next(each)) {
		unsigned roles = roles_of(each);

		count += roles != 0;
		all |= roles;
	}
	return all & 1U << POST_OURS && all & 1U << POST_PASSED ? count : 0;
}

static struct post *list_posts(size_t count)
{
	struct post *posts = oh_alloc_array(count + 1, sizeof(*posts)), *post = posts;

	if (!posts)
		return NULL;
	for (const struct netdev *each = netdev_next(NULL); post < posts + count;
	     each = netdev_next(each)) {
		post->roles = roles_of(each);
		if (!post->roles)
			continue;
		post->ifindex = each->link.ifindex;
		memcpy(post->name, each->link.name, strlen(each->link.name));
		post++;
	}
	qsort(posts, count, sizeof(*posts), compare_posts);
	return posts;
}

/* IPv4 comes last, so that its obstacle is the one that is told. */
static void set_gates(struct helper_task *task OH_UNUSED)
{
	*self.found.message = '\0';
	gate_set(&self.gates[OH_IPV6], OH_IPV6, self.posts, self.count, &self.found);
	gate_set(&self.gates[OH_IPV4], OH_IPV4, self.posts, self.count, &self.found);
}

static void end_round(struct helper_task *task OH_UNUSED)
{
	if (*self.found.message && strcmp(self.found.message, self.obstacle.message) != 0)
		log_warning("set foreign: %s", self.found.message);
	self.obstacle = self.found;
	self.due = self.count || *self.obstacle.message ? oh_now() + RECHECK : UINT64_MAX;
	self.ended++;
}

static void begin_round(bool only_if_needed)
{
	struct post *posts;
	size_t count;

	if (self.ended < self.begun)
		return;
	count = count_posts();
	posts = list_posts(count);
	if (!posts || (only_if_needed && oh_now() < self.due && count == self.count &&
		       memcmp(posts, self.posts, count * sizeof(*posts)) == 0)) {
		free(posts);
		return;
	}
	free(self.posts);
	self.posts = posts;
	self.count = count;
	self.begun++;
	self.task = (struct helper_task){set_gates, end_round};
	helper_submit(mirror.scribe.helper, &self.task);
}

/* Until the router runs, what an earlier run left may yet be wanted. */
static void tick(struct router *router)
{
	if (router->running && mirror.scribe.helper)
		begin_round(true);
}

static bool list(const struct router *router OH_UNUSED, struct listing *listing)
{
	MAP_FOREACH(const struct pass, pass, &self.passes)
		if (pass->in_force)
			listing->take(listing, &pass->spec);
	return false;
}

static void spell(const struct router *router OH_UNUSED, const void *object,
		  struct config_writer *writer)
{
	config_words(writer, "set foreign pass dev");
	config_name(writer, ((const struct pass_spec *)object)->name);
}

static int prepare(struct change *change, struct edit *edit)
{
	const struct pass_spec *spec = edit->object;
	struct pass_aside *aside = edit->aside;
	struct pass *pass;

	if (aside->pass)
		return 0;
	pass = map_find(&self.passes, spec, sizeof(*spec));
	if (!pass) {
		pass = oh_alloc(sizeof(*pass));
		if (pass)
			pass->spec = *spec;
		if (!pass || map_add(&self.passes, &pass->node, &pass->spec, sizeof(*spec)) < 0) {
			free(pass);
			return oh_fail_memory(change->error);
		}
	}
	pass->holds++;
	aside->pass = pass;
	return 0;
}

static void commit(struct change *change OH_UNUSED, struct edit *edit)
{
	const struct pass_aside *aside = edit->aside;

	aside->pass->in_force = edit->wanted;
	self.has_news = true;
	paths_pass(passes);
}

static void warn(struct request *request)
{
	if (*self.obstacle.message)
		request_warn(request, "%s", self.obstacle.message);
}

static void warn_of_missing_tap(struct change *change)
{
	IFACE_FOREACH(iface, change->router) {
		if (iface->host)
			continue;
		request_warn(change->request,
			     "Linux gets no traffic from an interface without `host`, such as %s",
			     iface->name);
		return;
	}
}

/* Once a change is acknowledged, Linux forwards as it says. One of its edits waits for all. */
static int clean_up(struct change *change, struct edit *edit)
{
	struct pass_aside *aside = edit->aside;

	if (!self.has_news && !aside->round)
		return 0;
	self.has_news = false;
	if (mirror.scribe.helper) {
		if (!aside->round) {
			aside->round = self.begun + 1;
			watch_run(&mirror.near);
		}
		if (self.begun < aside->round)
			begin_round(false);
		if (self.ended < aside->round)
			return request_nap(change->request);
	}
	warn(change->request);
	if (edit->wanted)
		warn_of_missing_tap(change);
	return 0;
}

static void release(struct change *change OH_UNUSED, struct edit *edit)
{
	struct pass *pass = ((struct pass_aside *)edit->aside)->pass;

	if (!pass || --pass->holds || pass->in_force)
		return;
	map_remove(&self.passes, &pass->node);
	free(pass);
}

static const struct kind pass_kind = {
	.size = sizeof(struct pass_spec),
	.key_size = sizeof(struct pass_spec),
	.aside_size = sizeof(struct pass_aside),
	.tally = "settings",
	.list = list,
	.spell = spell,
	.prepare = prepare,
	.commit = commit,
	.clean_up = clean_up,
	.release = release,
};

int cmd_set_foreign(struct request *request)
{
	const char *name = command_arg(request->command, "dev");
	const struct iface *own = request_find_iface(request, name);
	struct pass_spec spec = {""};

	if (link_check_name(name, "an interface", &request->error) < 0)
		return -EINVAL;
	memcpy(spec.name, name, strlen(name));
	if (command_arg(request->command, "drop"))
		return change_remove(request, &pass_kind, &spec);
	if (own && own->host)
		request_warn(request, "%s is onehop's own interface, so this has no effect", name);
	return change_set(request, &pass_kind, &spec);
}

static int verify(struct request *request, const struct vrf *vrf OH_UNUSED,
		  uint64_t scratch[VERIFY_SCRATCH] OH_UNUSED)
{
	warn(request);
	return 0;
}

/* The scribe has gone by now, since this feature starts before the kernel's. */
static void stop(struct router *router OH_UNUSED)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		if (self.gates[family].count)
			gate_set(&self.gates[family], family, NULL, 0, NULL);
		gate_free(&self.gates[family]);
	}
	free(self.posts);
	map_free_items(&self.passes);
}

const struct feature foreign_feature = {
	.kinds = {&pass_kind},
	.tick = tick,
	.stop = stop,
	.verify = verify,
};
