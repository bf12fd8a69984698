// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

//! out = |in|^2
void powers_of(float* out, const cfloat* in, int len);

struct power_tally {
    float weakest, strongest, sum_of_squares;
};

//! sums += |in|^2, and what those powers were like.
power_tally tally_powers(float* sums, const cfloat* in, int len);

//! Swaps low[i] and high[i] wherever the first is the greater.
void order_pairs(float* low, float* high, int len);

//! The mean of the powers up to the limit. NaN does not count, here and in find_above.
double mean_below(const float* powers, float limit, int len);

//! Writes the indices of the powers over the limit, and returns how many there are.
int find_above(int* found, const float* powers, float limit, int len);

//! A cell's margin is positive unless the cells at `offsets` exceed its power over `factor`: more
//! than `allowed` of them if `ordered`, or else `allowed` times over in their sum.
struct screen_rule {
    const int* offsets;
    int n_offsets;
    bool ordered;
    float factor;
    int allowed;
};

void screen_cells(float* margins, const float* powers, const screen_rule& rule, int len);

} // namespace gr::jrc::kernels
