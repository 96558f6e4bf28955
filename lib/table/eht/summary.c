/* SPDX-License-Identifier: BSD-3-Clause */
/* Encodes EHT's counters into words: packed (section 3.5 of the paper) or by Huffman (3.6). */
#include <math.h>

#include "lib/table/eht/eht.h"

#define CODE_TABLE 256
/* The preset rate leaves this many standard deviations of a word's length to spare. */
#define MARGIN 2.5

static unsigned word_bits(const struct oh_eht_header *header)
{
	return 8U * header->word_size;
}

static size_t words_at_rate(const struct oh_eht_header *header, unsigned rate)
{
	return (oh_eht_buckets(header) + rate - 1) / rate;
}

static void set_rate(struct oh_eht_header *header, unsigned rate)
{
	header->rate = rate;
	header->rate_inverse = UINT64_MAX / rate + 1;
}

/* The lightest of the trees, other than `except`. A tree is named by its least counter. */
static unsigned lightest(const double *weights, const unsigned *tree_of, unsigned count,
			 unsigned except)
{
	unsigned best = count;

	for (unsigned i = 0; i < count; i++)
		if (tree_of[i] == i && i != except && (best == count || weights[i] < weights[best]))
			best = i;
	return best;
}

/* The branch with the lesser counter gets the 0, so that counter 0's code is all zeros. */
static struct oh_eht_codebook make_codebook(const double *chances, unsigned count)
{
	struct oh_eht_codebook book = {0};
	double weights[OH_EHT_CHI_MAX + 1];
	unsigned tree_of[OH_EHT_CHI_MAX + 1];

	for (unsigned i = 0; i < count; i++) {
		weights[i] = chances[i];
		tree_of[i] = i;
	}
	for (unsigned merges = 1; merges < count; merges++) {
		unsigned a = lightest(weights, tree_of, count, count);
		unsigned b = lightest(weights, tree_of, count, a);
		unsigned low = OH_MIN(a, b), high = OH_MAX(a, b);

		weights[low] += weights[high];
		for (unsigned i = 0; i < count; i++) {
			if (tree_of[i] != low && tree_of[i] != high)
				continue;
			book.bits[i] = book.bits[i] << 1 | (tree_of[i] == high);
			book.length[i]++;
			tree_of[i] = low;
		}
	}
	return book;
}

struct lengths {
	double mean, deviation;
	unsigned longest;
};

static struct lengths measure(const struct oh_eht_codebook *book, const double *chances,
			      unsigned count)
{
	struct lengths lengths = {0};
	double squares = 0;

	for (unsigned i = 0; i < count; i++) {
		lengths.mean += chances[i] * book->length[i];
		squares += chances[i] * book->length[i] * book->length[i];
		lengths.longest = OH_MAX(lengths.longest, book->length[i]);
	}
	lengths.deviation = sqrt(fmax(squares - lengths.mean * lengths.mean, 1e-9));
	return lengths;
}

/* How many standard deviations a word's mean length is below its size. */
static double margin_at(const struct oh_eht_header *header, struct lengths lengths, unsigned rate)
{
	return (word_bits(header) - rate * lengths.mean) / (lengths.deviation * sqrt(rate));
}

/* Each spilled counter takes a bit or more, and a normal tail bounds the mean of those bits. */
static size_t spill_limit(const struct oh_eht_header *header, struct lengths lengths)
{
	double margin = margin_at(header, lengths, header->rate);
	double bits = lengths.deviation * sqrt(header->rate) * exp(-margin * margin / 2) / 2;

	return bits * words_at_rate(header, header->rate) + 4U * header->k * header->chi;
}

int oh_eht_summary_plan(struct oh_eht_header *header, const double *chances, unsigned rate,
			struct oh_eht_codebook *codebook, struct oh_eht_summary_plan *plan,
			struct oh_error *error)
{
	unsigned highest, lowest;
	struct lengths lengths;

	if (rate && header->coding != OH_EHT_HUFFMAN)
		return oh_fail(error, EINVAL, "rate applies only to summary=huffman");
	if (header->coding == OH_EHT_PACKED) {
		set_rate(header, word_bits(header) / log2(header->chi + 1));
		*plan = (struct oh_eht_summary_plan){header->rate * sizeof(oh_eht_word),
						     words_at_rate(header, header->rate) *
							     header->word_size};
		return 0;
	}
	*codebook = make_codebook(chances, header->chi + 1U);
	lengths = measure(codebook, chances, header->chi + 1U);
	highest = word_bits(header) / lengths.mean;
	if (!rate && header->coding == OH_EHT_HUFFMAN)
		for (rate = highest; margin_at(header, lengths, rate) < MARGIN &&
				     rate * lengths.longest > word_bits(header);)
			rate--;
	/* The counters' mean length changes with the table's size, so this is no error. */
	set_rate(header, rate ? OH_MIN(OH_MAX(rate, 2), highest) : highest);
	lowest = header->coding == OH_EHT_ADAPTIVE ? word_bits(header) / lengths.longest
						   : header->rate;
	*plan = (struct oh_eht_summary_plan){
		CODE_TABLE * sizeof(struct oh_eht_code),
		words_at_rate(header, lowest) * header->word_size,
		header->coding == OH_EHT_HUFFMAN ? spill_limit(header, lengths) : 0,
	};
	return 0;
}

/* The counter whose code starts `bits`. */
static unsigned first_counter(const struct oh_eht_codebook *book, unsigned bits)
{
	unsigned counter = 0;

	while (bits % (1U << book->length[counter]) != book->bits[counter])
		counter++;
	return counter;
}

static struct oh_eht_code describe(const struct oh_eht_codebook *book, unsigned byte)
{
	unsigned counter = first_counter(book, byte);
	struct oh_eht_code code = {counter, book->length[counter]};

	while (code.all_length + book->length[counter] <= 8) {
		code.codes++;
		code.all_length += book->length[counter];
		counter = first_counter(book, byte >> code.all_length);
	}
	return code;
}

void oh_eht_summary_init(struct oh_eht *table)
{
	const struct oh_eht_header *header = table->header;
	void *decoder = (char *)table->header + header->decoder_at;
	struct oh_eht_code *codes = decoder;
	oh_eht_word *powers = decoder;

	if (header->coding == OH_EHT_PACKED)
		for (unsigned i = 0; i < header->rate; i++)
			powers[i] = i ? powers[i - 1] * (header->chi + 1U) : 1;
	else
		for (unsigned byte = 0; byte < CODE_TABLE; byte++)
			codes[byte] = describe(&table->codebook, byte);
	oh_segment_touch(table->base.segment, decoder, header->summary_at - header->decoder_at);
}

/* (whole + fraction) / divisor, rounded up. `whole` is less than the divisor. */
static oh_eht_word divide_up(uint64_t whole, oh_eht_word fraction, uint64_t divisor)
{
	oh_eht_word high = (oh_eht_word)whole << 64 | fraction >> 64;
	oh_eht_word low = high % divisor << 64 | (uint64_t)fraction;

	return (high / divisor << 64 | low / divisor) + (low % divisor != 0);
}

/* A word of 128 bits. Rounding up keeps every digit, since the word has at least as many values as
 * the digits. */
static oh_eht_word pack(const struct oh_eht_header *header, const uint8_t *counters, unsigned count)
{
	unsigned base = header->chi + 1U;
	oh_eht_word fraction = 0;

	while (count) {
		uint64_t whole = 0, scale = 1;

		for (; count && scale <= UINT64_MAX / (OH_EHT_CHI_MAX + 1); scale *= base)
			whole += counters[--count] * scale;
		fraction = divide_up(whole, fraction, scale);
	}
	return fraction;
}

/* Returns how many of the counters fit. The first that does not leaves what bits it can. */
static unsigned encode(const struct oh_eht *table, const uint8_t *counters, unsigned count,
		       oh_eht_word *word)
{
	unsigned size = word_bits(table->header), used = 0, fitted = 0;

	for (*word = 0; fitted < count && used < size; fitted += used <= size) {
		*word |= (oh_eht_word)table->codebook.bits[counters[fitted]] << used;
		used += table->codebook.length[counters[fitted]];
	}
	return fitted;
}

/* The counters of a word: the last word may have fewer than the rest. */
static unsigned counters_in(const struct oh_eht_header *header, size_t number)
{
	return OH_MIN(header->rate, oh_eht_buckets(header) - number * header->rate);
}

/* Returns how many of the word's counters fit it. */
static unsigned write_word(struct oh_eht *table, size_t number)
{
	const struct oh_eht_header *header = table->header;
	void *at = (char *)table->header + header->summary_at + number * header->word_size;
	const uint8_t *counters = table->counters + number * header->rate;
	unsigned fitted = counters_in(header, number);
	oh_eht_word word;

	if (header->coding == OH_EHT_PACKED)
		word = pack(header, counters, fitted);
	else
		fitted = encode(table, counters, fitted, &word);
	if (header->word_size == 8)
		*(uint64_t *)at = word;
	else
		*(oh_eht_word *)at = word;
	oh_segment_touch(table->base.segment, at, header->word_size);
	return fitted;
}

/* The paper's search for the rate: start afresh with as many counters as the failing word took. */
static void lower_rate(struct oh_eht *table, unsigned rate)
{
	struct oh_eht_header *header = table->header;

	set_rate(header, rate);
	for (size_t number = 0; number < words_at_rate(header, header->rate);) {
		unsigned fitted = write_word(table, number);

		if (fitted == counters_in(header, number++))
			continue;
		set_rate(header, fitted);
		number = 0;
	}
	oh_segment_touch(table->base.segment, header, sizeof(*header));
}

/* Zeros are not stored: a counter that is in neither its word nor the CAM is 0. */
static void spill(struct oh_eht *table, size_t number, unsigned from, unsigned fitted)
{
	for (unsigned i = from; i < counters_in(table->header, number); i++) {
		uint32_t index = number * table->header->rate + i;
		bool stored = i >= fitted && table->counters[index];

		oh_cam_set(table->base.segment, table->spill, &index,
			   stored ? table->counters[index] : OH_TABLE_MISS);
	}
}

/* A longer code pushes fewer than chi others out of its word, or itself. */
bool oh_eht_summary_has_room(const struct oh_eht *table, unsigned changes)
{
	return table->header->coding != OH_EHT_HUFFMAN ||
	       oh_cam_room(table->spill) >= (size_t)changes * table->header->chi;
}

/* Changes one digit of a packed word, without packing the others again. */
static void set_narrow(struct oh_eht *table, uint32_t index, unsigned counter)
{
	const struct oh_eht_header *header = table->header;
	const oh_eht_word *powers = oh_eht_part(header, header->decoder_at);
	unsigned last = header->rate - 1;
	oh_eht_word scale = powers[last] * (header->chi + 1U);
	uint64_t *word = (uint64_t *)oh_eht_word_at(header, index), digits = *word * scale >> 64;

	digits += ((uint64_t)counter - table->counters[index]) *
		  (uint64_t)powers[last - oh_eht_place_in_word(header, index)];
	table->counters[index] = counter;
	*word = (((oh_eht_word)digits << 64) + scale - 1) / scale;
	oh_segment_touch(table->base.segment, word, sizeof(*word));
}

void oh_eht_summary_set(struct oh_eht *table, uint32_t index, unsigned counter)
{
	const struct oh_eht_header *header = table->header;
	size_t number = oh_eht_word_number(header, index);
	unsigned fitted_before = 0, fitted;

	if (oh_eht_is_narrow(header)) {
		set_narrow(table, index, counter);
		return;
	}
	if (header->coding == OH_EHT_HUFFMAN)
		fitted_before = write_word(table, number);
	table->counters[index] = counter;
	fitted = write_word(table, number);
	if (header->coding == OH_EHT_HUFFMAN)
		spill(table, number, OH_MIN(fitted_before, fitted), fitted);
	else if (fitted < counters_in(header, number))
		lower_rate(table, fitted);
}

size_t oh_eht_summary_bytes(const struct oh_eht *table)
{
	const struct oh_eht_header *header = table->header;

	return words_at_rate(header, header->rate) * header->word_size +
	       (table->spill->limit ? oh_cam_size(sizeof(uint32_t), table->spill->limit) : 0);
}
