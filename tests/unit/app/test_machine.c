/* SPDX-License-Identifier: BSD-3-Clause */
/* What is said of machines and cards that the guest cannot emulate. */
#include <linux/capability.h>
#include <string.h>
#include <unistd.h>

#include <rte_config.h>

#include "app/port/device.h"
#include "app/port/machine.h"
#include "app/port/pci.h"
#include "app/port/pmd.h"
#include "lib/base/dpdk.h"
#include "tests/unit/app/mock_machine.h"
#include "tests/unit/unit.h"

#define CARD "0000:01:00.0"

static struct oh_error error;

static int reset(void **state OH_UNUSED)
{
	mock_machine_reset();
	return 0;
}

static void assert_says(int rc, const char *words)
{
	assert_true(rc < 0);
	if (!strstr(error.message, words))
		fail_msg("\"%s\" lacks \"%s\"", error.message, words);
}

TEST(huge_pages_of_every_size_count)
{
	assert_int_equal(machine_free_huge_mb(), 0);
	mock_file("/sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages", "3\n");
	mock_file("/sys/kernel/mm/hugepages/hugepages-1048576kB/free_hugepages", "2\n");
	assert_int_equal(machine_free_huge_mb(), 2054);
}

TEST(vfio_without_an_iommu_needs_physical_addresses)
{
	mock_card(CARD, 0x8086, 0x10fb, "vfio-pci");
	mock_file("/sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "N\n");
	assert_false(pci_any_nic_is_untranslated());
	mock_file("/sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "Y\n");
	mock_link("/dev/vfio/7", NULL);
	mock_file("/dev/vfio/noiommu-7", "");
	assert_true(pci_any_nic_is_untranslated());
	if (machine_grants(CAP_SYS_ADMIN))
		assert_ok(pci_check(CARD, &error), &error);
	else
		assert_says(pci_check(CARD, &error), "as root");
}

TEST(an_nvidia_card_stays_with_its_kernel_driver)
{
	mock_card(CARD, 0x15b3, 0x1017, "mlx5_core");
	assert_ok(pci_check(CARD, &error), &error);
	assert_true(pci_has_sure_interrupts(CARD));
	mock_bind(CARD, "vfio-pci");
	assert_says(pci_check(CARD, &error), "--bind=mlx5_core");
}

/* Against the drivers that are really installed. */
TEST(ice_needs_its_firmware)
{
	if (access(RTE_EAL_PMD_PATH "/librte_net_ice.so", R_OK) < 0)
		skip();
	mock_link(RTE_EAL_PMD_PATH, RTE_EAL_PMD_PATH);
	mock_card(CARD, 0x8086, 0x1593, "vfio-pci");
	assert_says(pmd_check(CARD, &error), "/lib/firmware/intel/ice/ddp/ice.pkg");
	mock_file("/lib/firmware/updates/intel/ice/ddp/ice.pkg.xz", "");
	assert_ok(pmd_check(CARD, &error), &error);
}

TEST(a_damaged_description_of_a_driver_is_passed_over)
{
	mock_file(RTE_EAL_PMD_PATH "/librte_net_a.so.1.0", "PMD_INFO_STRING= {\"name\": 3, \"pci");
	mock_file(RTE_EAL_PMD_PATH "/librte_net_b.so.1.0", "PMD_INFO_STRING= ");
	mock_file(RTE_EAL_PMD_PATH "/librte_net_c.so.1.0",
		  "PMD_INFO_STRING= [] PMD_INFO_STRING= {\"pci_ids\": [7, [], [32902, 4347]]}");
	mock_card(CARD, 0x8086, 0x10fb, "vfio-pci");
	assert_ok(pmd_check(CARD, &error), &error);
	mock_card(CARD, 0x8086, 0x1593, "vfio-pci");
	assert_says(pmd_check(CARD, &error), "(8086:1593): install librte-meta-allpmds");
}

TEST(a_bond_s_members_keep_their_order)
{
	static struct device_config config = {
		.devargs = "net_bonding0," OH_BOND_MEMBER "=a,mode=4," OH_BOND_MEMBER "=b",
		.members = {"c"},
		.member_count = 1,
	};

	assert_ok(device_gather_members(&config, &error), &error);
	assert_string_equal(config.devargs, "net_bonding0,mode=4");
	assert_int_equal(config.member_count, 3);
	for (unsigned i = 0; i < 3; i++)
		assert_int_equal(*config.members[i], 'a' + i);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(huge_pages_of_every_size_count, reset),
		cmocka_unit_test_setup(vfio_without_an_iommu_needs_physical_addresses, reset),
		cmocka_unit_test_setup(an_nvidia_card_stays_with_its_kernel_driver, reset),
		cmocka_unit_test_setup(ice_needs_its_firmware, reset),
		cmocka_unit_test_setup(a_damaged_description_of_a_driver_is_passed_over, reset),
		cmocka_unit_test(a_bond_s_members_keep_their_order),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
