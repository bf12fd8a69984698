// SPDX-License-Identifier: GPL-3.0-or-later
#include "motion.h"

namespace gr::jrc::tracking {
namespace {

const vec2 mode_shares(0.7, 0.3);  // of the time: steady, manoeuvring
constexpr double mode_memory = 10; // s
constexpr double pinned_variance = 1e-4;

} // namespace

motion::motion(const estimate& start)
    : d_chances(mode_shares), d_modes{start, start}, d_combined(start)
{
}

estimate motion::mixture(double share) const
{
    const auto& [steady, agile] = d_modes;
    const vec6 step = agile.mean - steady.mean;
    const mat6 spread = (1 - share) * step * step.transpose();
    return {steady.mean + share * step,
            steady.covariance + share * (agile.covariance - steady.covariance + spread)};
}

void motion::predict(double seconds, const vec2& agility)
{
    const double kept = std::exp(-seconds / mode_memory);
    const mat2 transitions = // [from, to]
        kept * mat2::Identity() + (1 - kept) * vec2::Ones() * mode_shares.transpose();
    const vec2 chances = transitions.transpose() * d_chances;
    d_modes = {mixture(d_chances[1] * transitions(1, 0) / chances[0]),
               mixture(d_chances[1] * transitions(1, 1) / chances[1])};
    d_chances = chances;

    mat6 step = mat6::Identity(), noise = mat6::Zero();
    for (int place = 0, speed = 3; place < 3; place++, speed++) {
        step(place, speed) = seconds;
        noise(place, place) = squared(seconds) * seconds / 3;
        noise(place, speed) = noise(speed, place) = squared(seconds) / 2;
        noise(speed, speed) = seconds;
    }
    for (int n = 0; n < 2; n++) {
        auto& [mean, covariance] = d_modes[n];
        mean = step * mean;
        const mat6 half = step * covariance;
        covariance = half * step.transpose() + agility[n] * noise;
    }
    d_combined = mixture(d_chances[1]);
}

void motion::pin(int axis)
{
    for (estimate* each : {&d_modes[0], &d_modes[1], &d_combined}) {
        for (const int n : {axis, axis + 3}) {
            each->mean[n] = 0;
            each->covariance.row(n).setZero();
            each->covariance.col(n).setZero();
            each->covariance(n, n) = pinned_variance;
        }
    }
}

void motion::update(const evidence& position, const evidence& velocity)
{
    update_part(0, position);
    update_part(3, velocity);
    d_combined = mixture(d_chances[1]);
}

void motion::update_part(int first, const evidence& measured)
{
    using mat63 = Eigen::Matrix<double, 6, 3>;
    vec2 fits; // twice the log likelihoods, less what both share
    for (int n = 0; n < 2; n++) {
        auto& [mean, covariance] = d_modes[n];
        const vec3 offset = mean.segment<3>(first) - measured.about;
        const vec3 pull = measured.pull - measured.information * offset;
        const mat63 columns = covariance.middleCols<3>(first);
        const mat3 shrinkage =
            mat3::Identity() + measured.information * mat3(columns.middleRows<3>(first));
        const mat63 gain = columns * inverse(shrinkage);
        const vec6 step = gain * pull;
        const mat6 learnt = mat63(gain * measured.information) * columns.transpose();
        fits[n] = offset.dot(measured.pull + pull) + step.segment<3>(first).dot(pull) -
                  std::log(shrinkage.partialPivLu().determinant());
        mean += step;
        covariance -= (learnt + learnt.transpose()) / 2;
    }
    for (int n = 0; n < 2; n++)
        d_chances[n] = d_chances[n] * std::exp((fits[n] - fits.maxCoeff()) / 2) + 1e-12;
    d_chances /= d_chances.sum();
}

} // namespace gr::jrc::tracking
