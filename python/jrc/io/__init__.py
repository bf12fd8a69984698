# SPDX-License-Identifier: GPL-3.0-or-later
"""Files: scenarios, recordings and detection tables."""
