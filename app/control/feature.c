/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/feature.h"

extern const struct module exception_module, host_module, flow_module, blocklist_module,
	config_module, metrics_module, capture_module;

const struct module *const modules[] = {
	&exception_module, &host_module,    &flow_module,    &blocklist_module,
	&config_module,	   &metrics_module, &capture_module, NULL,
};

static unsigned started;

int modules_start(struct oh_error *error)
{
	for (; modules[started]; started++) {
		int rc = modules[started]->start ? modules[started]->start(error) : 0;

		if (rc < 0)
			return rc;
	}
	return 0;
}

int modules_ready(struct oh_error *error)
{
	int rc = 0;

	for (unsigned i = 0; modules[i] && rc == 0; i++)
		rc = modules[i]->ready ? modules[i]->ready(error) : 0;
	return rc;
}

void modules_stop(void)
{
	while (started > 0)
		if (modules[--started]->stop)
			modules[started]->stop();
}

int modules_port_opening(struct device_config *config, struct oh_error *error)
{
	int rc = 0;

	for (unsigned i = 0; modules[i] && rc == 0; i++)
		rc = modules[i]->port_opening ? modules[i]->port_opening(config, error) : 0;
	return rc;
}

int modules_iface_added(struct iface *iface, struct oh_error *error)
{
	for (unsigned i = 0; modules[i]; i++) {
		int rc = modules[i]->iface_added ? modules[i]->iface_added(iface, error) : 0;

		if (rc == 0)
			continue;
		while (i-- > 0)
			if (modules[i]->iface_removed)
				modules[i]->iface_removed(iface, true);
		return rc;
	}
	return 0;
}

int modules_address_added(const struct address *address, struct oh_error *error)
{
	for (unsigned i = 0; modules[i]; i++) {
		int rc = modules[i]->address_added ? modules[i]->address_added(address, error) : 0;

		if (rc == 0)
			continue;
		while (i-- > 0)
			if (modules[i]->address_removed)
				modules[i]->address_removed(address);
		return rc;
	}
	return 0;
}
