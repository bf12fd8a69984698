// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_jrc_EXPORTS
#define JRC_API __GR_ATTR_EXPORT
#else
#define JRC_API __GR_ATTR_IMPORT
#endif
