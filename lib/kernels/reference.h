// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft.h"

#include <memory>
#include <vector>

namespace gr::jrc::kernels {

//! A frame's transmitted symbols, scaled to unit mean power and delayed by first_delay samples.
class reference
{
public:
    //! tx is one channel of FFT windows.
    reference(const cube& tx, int first_delay);

    int n_symbols() const { return d_n_symbols; }
    int fft_len() const { return d_fft_len; }
    int first_delay() const { return d_first_delay; }
    double tx_rms() const { return d_tx_rms; }

    //! The mean power on each subcarrier, in FFT order.
    const std::vector<double>& carrier_power() const { return d_carrier_power; }

    //! The mean power of each symbol.
    std::vector<double> symbol_power() const;

    //! How many subcarriers of equal power each symbol amounts to.
    const std::vector<double>& carriers_filled() const { return d_carriers_filled; }

    //! The mean of s^2: near 0 for random data, and 1 in magnitude if s is its own mirror image.
    cdouble impropriety() const { return d_impropriety; }

    //! The unnormalised inverse FFT of this is the symbol.
    const cfloat* spectrum(int symbol) const
    {
        return *d_spectra + static_cast<std::size_t>(symbol) * d_fft_len;
    }

    //! For a loop over the symbols.
    void read_ahead(int symbol) const
    {
        kernels::read_ahead({spectrum(0), d_n_symbols, d_fft_len}, symbol);
    }

    //! The highest correlation of the frame with itself one subcarrier up, and up to max_delay
    //! away.
    double self_ambiguity(int max_delay) const;

    //! The inverse FFT that makes the symbol after a delay, counted from 0, and a filter if any.
    fft_job delayed(int symbol, double delay, const cfloat* filter = nullptr) const
    {
        return {{spectrum(symbol), filter}, nullptr, delay - d_first_delay};
    }

    /*!
     * Match one channel against an echo in delay and slow time, leaving fast time open:
     * out[n] = sum over m of y_m[n] conj(weights[m] s_m(n - delays[m])),
     * where s_m is symbol m filtered by taper (FFT order), if there is one.
     */
    void despread(const cube& y,
                  const double* delays,
                  const cfloat* weights,
                  const cfloat* taper,
                  cfloat* out) const;

protected:
    //! The powers of a symbol's subcarriers.
    struct levels {
        float weakest, mean, strongest;
    };

    int d_fft_len, d_n_symbols, d_first_delay;
    std::vector<levels> d_levels;

private:
    double d_tx_rms;
    cdouble d_impropriety;
    std::shared_ptr<scratch<cfloat>> d_spectra;
    std::vector<double> d_carrier_power, d_carriers_filled;
};

//! A spectrum that repeats beyond its ends, so that undoing a CFO of whole subcarriers is no work.
class cyclic_spectrum
{
public:
    cyclic_spectrum(int len, int largest_cfo);

    //! Write the spectrum here, and then call repeat().
    cfloat* carriers() { return d_values + d_margin; }
    void repeat();

    const cfloat* without_cfo(int cfo) const { return d_values + d_margin + cfo % d_len; }

private:
    int d_len, d_margin;
    scratch<cfloat> d_values;
};

} // namespace gr::jrc::kernels
