// SPDX-License-Identifier: GPL-3.0-or-later
#include "point_echoes.h"
#include "fft.h"

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

constexpr double empty_below = 1e-3; // of the mean subcarrier power

JRC_VECTORISED void
add_weighted(cfloat* out, const cfloat* in, const float* weights, float factor, int len)
{
    for (int i = 0; i < len; i++)
        out[i] += factor * weights[i] * in[i];
}

//! Makes one symbol of one echo at a time.
class echo_maker
{
public:
    echo_maker(const reference& tx, int cp_len)
        : value(tx.fft_len()), slope(tx.fft_len()), d_tx(tx), d_len(tx.fft_len()), d_cp_len(cp_len),
          d_derivative(derivative_spectrum(d_len)), d_rotation(d_len), d_from_centre(d_len)
    {
        for (int n = 0; n < d_len; n++)
            d_from_centre[n] = n - (d_len - 1) / 2.0f;
    }

    double centre_time(int symbol) const
    {
        return (symbol - d_tx.n_symbols() / 2.0) * (d_len + d_cp_len) + d_cp_len +
               (d_len - 1) / 2.0;
    }

    void make(const point_echo& echo, int symbol)
    {
        auto& inverse = transforms_of(d_len).inverse;
        const double t = centre_time(symbol);
        phase_ramp(d_rotation.data(), d_len, echo.doppler * (t - (d_len - 1) / 2.0), echo.doppler);
        d_tx.delayed_spectrum(symbol, echo.delay - echo.stretch * t, inverse.get_inbuf());
        inverse.execute();
        multiply(value.data(), inverse.get_outbuf(), d_rotation.data(), d_len);
        if (echo.rough)
            return;
        multiply(inverse.get_inbuf(), inverse.get_inbuf(), d_derivative.data(), d_len);
        inverse.execute();
        multiply(slope.data(), inverse.get_outbuf(), d_rotation.data(), d_len);
        add_weighted(value.data(), slope.data(), d_from_centre.data(), echo.stretch, d_len);
    }

    buffer value, slope;

private:
    const reference& d_tx;
    const int d_len, d_cp_len;
    buffer d_derivative, d_rotation;
    std::vector<float> d_from_centre;
};

} // namespace

void subtract_echoes(const reference& tx,
                     int cp_len,
                     const std::vector<point_echo>& echoes,
                     const cfloat* gains,
                     const cube& y,
                     cfloat* out)
{
    echo_maker maker(tx, cp_len);
    for (int m = 0; m < y.n_symbols; m++) {
        for (int i = 0; i < y.n_channels; i++)
            std::copy_n(y.row(i, m), y.len, out + y.offset(i, m));
        const cfloat* gain = gains;
        for (const auto& echo : echoes) {
            maker.make(echo, m);
            for (int i = 0; i < y.n_channels; i++)
                add_scaled(out + y.offset(i, m), maker.value.data(), -*gain++, y.len);
        }
    }
}

void correlate_echoes(const reference& tx,
                      int cp_len,
                      const std::vector<point_echo>& echoes,
                      const cube& y,
                      cdouble* out)
{
    const std::size_t size = echoes.size() * y.n_channels;
    std::fill_n(out, 3 * size, cdouble{});
    echo_maker maker(tx, cp_len);
    for (int m = 0; m < y.n_symbols; m++) {
        cdouble* sum = out;
        for (const auto& echo : echoes) {
            maker.make(echo, m);
            for (int i = 0; i < y.n_channels; i++, sum++) {
                const cdouble matched = inner(y.row(i, m), maker.value.data(), y.len);
                sum[0] += matched;
                if (!echo.rough)
                    sum[size] += inner(y.row(i, m), maker.slope.data(), y.len);
                sum[2 * size] += matched * maker.centre_time(m);
            }
        }
    }
}

void remove_static(const reference& tx, const cube& y, cfloat* out)
{
    auto& [forward, inverse] = transforms_of(y.len);
    buffer response(y.len), product(y.len);
    for (int i = 0; i < y.n_channels; i++) {
        std::fill(response.begin(), response.end(), cfloat{});
        for (int m = 0; m < y.n_symbols; m++) {
            std::copy_n(y.row(i, m), y.len, forward.get_inbuf());
            forward.execute();
            tx.remove_data(m, forward.get_outbuf(), 0, product.data());
            add_scaled(response.data(), product.data(), 1, y.len);
        }
        for (int k = 0; k < y.len; k++) {
            const double power = tx.carrier_power()[k];
            response[k] *= power > empty_below ? -1 / (power * y.n_symbols) : 0;
        }
        for (int m = 0; m < y.n_symbols; m++) {
            multiply(inverse.get_inbuf(), response.data(), tx.spectrum(m), y.len);
            inverse.execute();
            add_scaled(inverse.get_outbuf(), y.row(i, m), 1, y.len);
            std::copy_n(inverse.get_outbuf(), y.len, out + y.offset(i, m));
        }
    }
}

} // namespace gr::jrc::kernels
