// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

#include <vector>

// Between FFT windows and their unnormalised spectra. Windows that come `transformed` are spectra.
namespace gr::jrc::kernels {

//! out[channel][symbol] are the spectra of these symbols, times the weights if there are any.
void spectra(const cube& y,
             bool transformed,
             const std::vector<int>& symbols,
             const cfloat* weights,
             cfloat* out);

void inverse_spectra(const cube& spectra, cfloat* out);

//! Multiplies the samples of every window by the weights. out has y's form, and may be y itself.
void weight_samples(const cube& y, bool transformed, const cfloat* weights, cfloat* out);

} // namespace gr::jrc::kernels
