/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/config/items.h"

#include <stdio.h>
#include <stdlib.h>

#include "app/features/config/show.h"

struct item {
	char name[256], command[1024];
};

#define SPELL(text, ...) snprintf(text, sizeof(text), __VA_ARGS__)

bool items_hold(enum command_id id)
{
	return id == COMMAND_ID_address_add || id == COMMAND_ID_neighbor_add ||
	       id == COMMAND_ID_neighbor_replace || id == COMMAND_ID_set_urpf ||
	       id == COMMAND_ID_set_idle || id == COMMAND_ID_set_lpm_engine ||
	       id == COMMAND_ID_set_lpm_index;
}

static int spell_address(const struct command *command, const char *dev, struct item *item,
			 struct oh_error *error)
{
	struct oh_prefix prefix;

	if (oh_prefix_parse(command_arg(command, "PREFIX"), &prefix, error) < 0)
		return -EINVAL;
	SPELL(item->name, "address del %s dev %s", oh_prefix_text(&prefix).s, dev);
	SPELL(item->command, "address add %s dev %s", oh_prefix_text(&prefix).s, dev);
	return 0;
}

static int spell_neighbor(const struct command *command, const char *dev, struct item *item,
			  struct oh_error *error)
{
	struct oh_addr addr;
	struct oh_mac mac;

	if (oh_addr_parse(command_arg(command, "ADDRESS"), &addr, error) < 0 ||
	    oh_mac_parse(command_arg(command, "lladdr"), &mac, error) < 0)
		return -EINVAL;
	SPELL(item->name, "neighbor del %s dev %s", oh_addr_text(&addr).s, dev);
	SPELL(item->command, "neighbor replace %s lladdr %s dev %s", oh_addr_text(&addr).s,
	      oh_mac_text(&mac).s, dev);
	return 0;
}

/* `word` is the command's interface, or else its first argument, quoted. */
static int spell(const struct command *command, const char *word, struct item *item,
		 struct oh_error *error)
{
	const char *setting = command_specs[command->id].words;

	switch (command->id) {
	case COMMAND_ID_address_add:
		return spell_address(command, word, item, error);
	case COMMAND_ID_neighbor_add:
	case COMMAND_ID_neighbor_replace:
		return spell_neighbor(command, word, item, error);
	case COMMAND_ID_set_urpf:
		SPELL(item->name, "%s off dev %s", setting, word);
		SPELL(item->command, "%s %s dev %s", setting, command->args[0].value, word);
		return 0;
	default:
		SPELL(item->name, "%s %s", setting,
		      command->id == COMMAND_ID_set_idle	? "auto"
		      : command->id == COMMAND_ID_set_lpm_index ? "hash"
								: LPM_ENGINE_DEFAULT);
		SPELL(item->command, "%s %s", setting, word);
		return 0;
	}
}

static int add(json_t **map, const struct command *command, const char *place,
	       struct oh_error *error)
{
	bool is_unique =
		command->id == COMMAND_ID_address_add || command->id == COMMAND_ID_neighbor_add;
	const char *dev = command_arg(command, "dev");
	char *word = command_quote(dev ? dev : command->args[0].value);
	struct item item;
	int result = word ? spell(command, word, &item, error) : oh_fail_memory(error);

	free(word);
	if (result < 0)
		return result;
	if (is_unique && json_object_get(*map, item.name))
		return oh_fail(error, EEXIST, "an earlier line already adds %s on %s",
			       command->args[0].value, dev);
	if (strcmp(item.name, item.command) == 0) {
		json_object_del(*map, item.name); /* it sets the default */
		return 0;
	}
	if (!*map)
		*map = json_object();
	if (json_object_set_new(*map, item.name,
				json_pack("[oo]", json_text(item.command), json_text(place))) < 0)
		return oh_fail_memory(error);
	return 0;
}

int items_want(struct items *items, const struct source *source, struct oh_error *error)
{
	struct oh_error place = {""};

	source_locate(source, &place);
	return add(&items->wanted, &source->command, place.message, error);
}

int items_have(struct items *items, const struct command *command, struct oh_error *error)
{
	return add(&items->present, command, "", error);
}

static const char *field(json_t *item, size_t index)
{
	return json_string_value(json_array_get(item, index));
}

/* Steps the iterator over `map`. Returns NULL at its end. */
static const char *next_name(struct items *items, json_t *map)
{
	const char *name = json_object_iter_key(items->next);

	items->next = json_object_iter_next(map, items->next);
	return name;
}

bool items_next_change(struct items *items, struct item_change *change)
{
	const char *name;

	if (items->stage == ITEMS_UNSTARTED) {
		items->next = json_object_iter(items->present);
		items->stage = ITEMS_REMOVING;
	}
	while (items->stage == ITEMS_REMOVING && (name = next_name(items, items->present))) {
		*change = (struct item_change){name,
					       field(json_object_get(items->present, name), 0), ""};
		if (!json_object_get(items->wanted, name))
			return true;
	}
	if (items->stage == ITEMS_REMOVING) {
		items->next = json_object_iter(items->wanted);
		items->stage = ITEMS_MAKING;
	}
	while ((name = next_name(items, items->wanted))) {
		json_t *wanted = json_object_get(items->wanted, name);
		const char *old = field(json_object_get(items->present, name), 0);

		*change =
			(struct item_change){field(wanted, 0), old ? old : name, field(wanted, 1)};
		if (strcmp(change->command, change->undo) != 0)
			return true;
	}
	return false;
}

void items_free(struct items *items)
{
	json_decref(items->present);
	json_decref(items->wanted);
}
