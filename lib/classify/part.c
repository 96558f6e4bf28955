/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An entry goes to the emptiest bucket among the groups that it fits, or else on a sheet. When the
 * sheets have gained enough entries, a review looks for a mask that would take many of them off.
 *
 * A table is never rebuilt at once. An heir of the right size is made beside it. Once its pages are
 * resident, each change moves some entries out of the old one, which lookups ask too until it is
 * empty.
 */
#include "lib/classify/part.h"

#include "lib/classify/choose.h"
#include "lib/classify/group.h"
#include "lib/classify/sheet.h"

#define GROUPS_MAX 32
#define NO_GROUP UINT32_MAX
#define SHEETS_ALONE 320 /* up to so many entries, sheets are quicker than any groups */
#define REVIEW_EVERY 48
#define SAMPLED_SHEETS 3
#define MERIT_MIN 64 /* a group costs a lookup about as much as this many rules on a sheet */
#define GROUP_ENTRIES_MIN 16 /* with fewer it is given up */
#define LOAD_MAX 3	     /* entries for each bucket */
#define SPARSE 2	     /* buckets for each entry, at which a table shrinks */
#define MOVES 256	     /* entries moved, and buckets passed, in one step */
#define FREES 2048	     /* buckets in one step */

static const struct oh_group *group_at(const struct oh_part_writer *part, unsigned i)
{
	return (const struct oh_group *)oh_space_at(part->space, part->online.groups) + i;
}

static struct oh_group *edit_group(struct oh_part_writer *part, unsigned i)
{
	return OH_EDIT(struct oh_group, part->space, part->online.groups, i);
}

static oh_ref sheet_ref(const struct oh_part_writer *part, unsigned i)
{
	return ((const oh_ref *)oh_space_at(part->space, part->online.sheets))[i];
}

static const struct oh_sheet *sheet_at(const struct oh_part_writer *part, unsigned i)
{
	return oh_space_at(part->space, sheet_ref(part, i));
}

static void set_sheet_of(struct oh_part_writer *part, oh_ref entry, uint32_t sheet)
{
	OH_EDIT(struct oh_entry, part->space, entry, 0)->sheet = sheet;
}

static bool add_to_sheet(struct oh_part_writer *part, oh_ref entry)
{
	struct oh_part *online = &part->online;
	unsigned i = part->first_open;
	oh_ref sheet;

	while (i < online->sheet_count && sheet_at(part, i)->count == OH_SHEET_RULES)
		i++;
	part->first_open = i;
	sheet = i < online->sheet_count ? sheet_ref(part, i) : 0;
	if (!oh_space_reserve(part->space, &online->sheets, (i + 1) * sizeof(oh_ref)) ||
	    !oh_sheet_add(part->space, &sheet, entry))
		return false;
	*OH_EDIT(oh_ref, part->space, online->sheets, i) = sheet;
	online->sheet_count += i == online->sheet_count;
	set_sheet_of(part, entry, i + 1);
	part->on_sheets++;
	return true;
}

/* The last sheet takes its place. */
static void drop_sheet(struct oh_part_writer *part, unsigned i)
{
	unsigned last = --part->online.sheet_count;

	oh_sheet_free(part->space, sheet_ref(part, i));
	if (i == last)
		return;
	*OH_EDIT(oh_ref, part->space, part->online.sheets, i) = sheet_ref(part, last);
	for (unsigned slot = 0; slot < sheet_at(part, i)->count; slot++)
		set_sheet_of(part, oh_sheet_slots(sheet_at(part, i))[slot].entry, i + 1);
}

static void remove_from_sheet(struct oh_part_writer *part, oh_ref entry)
{
	unsigned i = ((const struct oh_entry *)oh_space_at(part->space, entry))->sheet - 1;

	oh_sheet_remove(part->space, sheet_ref(part, i), entry);
	set_sheet_of(part, entry, 0);
	if (!sheet_at(part, i)->count)
		drop_sheet(part, i);
	part->first_open = OH_MIN(part->first_open, i);
	part->on_sheets--;
	part->reviewed = OH_MIN(part->reviewed, part->on_sheets);
}

/* False if no group has room for it, and without memory. */
static bool add_to_group(struct oh_part_writer *part, const struct oh_cover *cover, oh_ref entry)
{
	unsigned best = 0, least = OH_GROUP_CROWD_MAX;

	for (unsigned i = 0; i < part->online.group_count && least; i++) {
		const struct oh_group *group = group_at(part, i);
		unsigned crowd;

		if (group->leaving || !oh_group_fits(group, cover))
			continue;
		crowd = oh_group_crowd(part->space, group, cover);
		if (crowd < least) {
			least = crowd;
			best = i;
		}
	}
	return least < OH_GROUP_CROWD_MAX &&
	       oh_group_add(part->space, edit_group(part, best), cover, entry);
}

static bool remove_from_group(struct oh_part_writer *part, unsigned i, const struct oh_cover *cover,
			      oh_ref entry)
{
	if (!oh_group_fits(group_at(part, i), cover) ||
	    !oh_group_remove(part->space, group_at(part, i), cover, entry))
		return false;
	edit_group(part, i)->count--;
	return true;
}

static void count_words(struct oh_part_writer *part, oh_ref entry, int step)
{
	uint32_t words = oh_entry_words(oh_space_at(part->space, entry));

	part->online.words = 0;
	for (unsigned word = 0; word < OH_KEY_WORDS; word++) {
		part->word_users[word] += words >> word & 1 ? step : 0;
		part->online.words |= (part->word_users[word] != 0) << word;
	}
}

bool oh_part_add(struct oh_part_writer *part, oh_ref entry)
{
	struct oh_cover cover = oh_entry_cover(oh_space_at(part->space, entry));

	if (!add_to_group(part, &cover, entry) && !add_to_sheet(part, entry))
		return false;
	count_words(part, entry, 1);
	return true;
}

void oh_part_remove(struct oh_part_writer *part, oh_ref entry)
{
	const struct oh_entry *removed = oh_space_at(part->space, entry);
	struct oh_cover cover = oh_entry_cover(removed);

	if (removed->sheet)
		remove_from_sheet(part, entry);
	else
		for (unsigned i = 0; !remove_from_group(part, i, &cover, entry); i++)
			continue;
	count_words(part, entry, -1);
}

static bool add_group(struct oh_part_writer *part, const struct oh_group *group)
{
	struct oh_part *online = &part->online;

	if (!oh_space_reserve(part->space, &online->groups,
			      (online->group_count + 1) * sizeof(*group)))
		return false;
	*edit_group(part, online->group_count++) = *group;
	return true;
}

/* Moves some entries out of a group, and drops it if those were the last. */
static void evacuate(struct oh_part_writer *part, unsigned i)
{
	struct oh_group *group = edit_group(part, i);

	group->leaving = true;
	for (unsigned moves = 0; group->count && moves < MOVES; moves++) {
		oh_ref entry = oh_group_any(part->space, group, group->emptied);
		struct oh_cover cover;

		if (!entry) {
			group->emptied++;
			continue;
		}
		cover = oh_entry_cover(oh_space_at(part->space, entry));
		if (!add_to_group(part, &cover, entry) && !add_to_sheet(part, entry))
			return;
		remove_from_group(part, i, &cover, entry);
	}
	if (!group->count) {
		oh_space_free(part->space, group->table);
		*group = *group_at(part, --part->online.group_count);
	}
}

/* Makes an heir for the group, if its table is too full or too empty. */
static void consider_heir(struct oh_part_writer *part, unsigned i, size_t growth)
{
	const struct oh_group *group = group_at(part, i);
	size_t buckets = oh_group_buckets(group), count = group->count;

	if (count > buckets * LOAD_MAX)
		buckets *= growth >= 4 ? 4 : 2;
	else if (count * SPARSE < buckets)
		buckets = 2 * count / LOAD_MAX;
	else
		return;
	part->outgoing = i;
	oh_group_init(part->space, &part->heir, group->masks, group->salt, buckets);
}

/* The group that is leaving, or should now, or else NO_GROUP. One leaves at a time. */
static unsigned pick_leaver(struct oh_part_writer *part, size_t growth)
{
	for (unsigned i = 0; i < part->online.group_count; i++)
		if (group_at(part, i)->leaving)
			return i;
	for (unsigned i = 0; i < part->online.group_count && !part->heir.table; i++) {
		if (group_at(part, i)->count < GROUP_ENTRIES_MIN)
			return i;
		consider_heir(part, i, growth);
	}
	if (!part->heir.table || !oh_space_warm(part->space, part->heir.table) ||
	    !add_group(part, &part->heir))
		return NO_GROUP;
	part->heir.table = 0;
	return part->outgoing;
}

/* The entries of the sheet that is filling, of the one before it, and of another in turn. */
static unsigned take_sample(const struct oh_part_writer *part, oh_ref *sample)
{
	unsigned count = 0, sheets = part->online.sheet_count;
	unsigned open = OH_MIN(part->first_open, sheets - 1);

	for (unsigned n = 0; n < OH_MIN(sheets, SAMPLED_SHEETS); n++) {
		unsigned back = n < 2 ? n : 2 + part->reviews % (sheets - 2);
		const struct oh_sheet *sheet = sheet_at(part, (open + sheets - back) % sheets);

		for (unsigned slot = sheet->count; slot--;)
			sample[count++] = oh_sheet_slots(sheet)[slot].entry;
	}
	return count;
}

/* Moves entries from sheets to groups with room. Keeps the rest, and returns their number. */
static unsigned move_to_groups(struct oh_part_writer *part, oh_ref *entries, unsigned count)
{
	unsigned left = 0;

	for (unsigned i = 0; i < count; i++) {
		struct oh_cover cover = oh_entry_cover(oh_space_at(part->space, entries[i]));

		if (add_to_group(part, &cover, entries[i]))
			remove_from_sheet(part, entries[i]);
		else
			entries[left++] = entries[i];
	}
	return left;
}

/* Moves a sample to groups, which may take a new one. If that goes well, the next review is due. */
static void review(struct oh_part_writer *part)
{
	oh_ref sample[SAMPLED_SHEETS * OH_SHEET_RULES] = {0};
	unsigned count = take_sample(part, sample), left;
	struct oh_choice choice;
	struct oh_group group;

	_Static_assert(OH_COUNT(sample) <= OH_CHOOSE_SAMPLE, "the sample is too large");
	left = move_to_groups(part, sample, count);
	choice = oh_choose_mask(part->space, sample, left, MERIT_MIN);
	if (choice.merit && oh_group_init(part->space, &group, choice.masks, part->reviews,
					  choice.fitting / LOAD_MAX)) {
		if (add_group(part, &group))
			left = move_to_groups(part, sample, left);
		else
			oh_space_free(part->space, group.table);
	}
	part->reviews++;
	part->reviewed = count - left >= REVIEW_EVERY ? 0 : part->on_sheets;
}

static bool is_review_due(const struct oh_part_writer *part)
{
	return part->on_sheets >= part->reviewed + REVIEW_EVERY &&
	       part->online.group_count < GROUPS_MAX &&
	       (part->online.group_count || part->on_sheets > SHEETS_ALONE);
}

void oh_part_tend(struct oh_part_writer *part, size_t growth)
{
	unsigned leaver = pick_leaver(part, growth);

	if (leaver != NO_GROUP)
		evacuate(part, leaver);
	else if (is_review_due(part))
		review(part);
}

bool oh_part_free_some(struct oh_part_writer *part, uint32_t *cursor)
{
	struct oh_part *online = &part->online;

	if (online->sheet_count) {
		oh_sheet_free(part->space, sheet_ref(part, --online->sheet_count));
	} else if (online->group_count) {
		const struct oh_group *group = group_at(part, online->group_count - 1);

		for (unsigned n = 0; n < FREES && *cursor < oh_group_buckets(group); n++)
			oh_group_free_chain(part->space, group, (*cursor)++);
		if (*cursor == oh_group_buckets(group)) {
			oh_space_free(part->space, group->table);
			online->group_count--;
			*cursor = 0;
		}
	} else {
		oh_space_free(part->space, online->sheets);
		oh_space_free(part->space, online->groups);
		oh_space_free(part->space, part->heir.table);
		*part = (struct oh_part_writer){part->space};
		return false;
	}
	return true;
}
