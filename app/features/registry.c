/* SPDX-License-Identifier: BSD-3-Clause */
/* meson.build makes registry.h from its list. */
#include "app/features/registry.h"
#include "app/control/feature.h"

#define DECLARE(name) extern const struct feature name##_feature;
FEATURES(DECLARE)

#define LIST(name) &name##_feature,
const struct feature *const features[] = {FEATURES(LIST) NULL};
