// SPDX-License-Identifier: GPL-3.0-or-later
#include "pairs.h"

#include <algorithm>

namespace gr::jrc::tracking {
namespace {

constexpr double gate = 4.5; // standard deviations
// An object of unknown size and course would swallow its neighbours.
constexpr double young_gate = 3, young_frames = 4;
constexpr double limb_speed = 3;       // m/s
constexpr double known_rate_std = 1.5; // m/s; an object known so well can tell a folded velocity
constexpr double tails = 6;            // degrees of freedom of Student's t, for range rates
const double peak = std::tgamma((tails + 1) / 2) / std::tgamma(tails / 2) / std::sqrt(M_PI * tails);
constexpr double headway = 0.1;      // s: vehicles keep sqrt(same) times this from the one ahead
constexpr double one_lane_std = 1.3; // m, of echoes across the direction of travel

// Fills in the densities, given that of the position.
void weigh(match& pair, const object& owner, const measurement& found, double near, double speed)
{
    // A range rate is judged by the manoeuvring filter, so that braking does not lose the object.
    const double rate = found.direction.dot(owner.state().velocity()), miss = found.rate - rate;
    const double doubt =
        quadratic(owner.filter.manoeuvring().velocity_covariance(), found.direction);
    const double variance = doubt + owner.rate_noise(found), excess = squared(miss) / variance;
    double fit = std::pow(1 + excess / tails, -(tails + 1) / 2) * peak / std::sqrt(variance);
    if (found.aliased)
        fit *= doubt < squared(known_rate_std) ? 0.5 : 0;
    const double rate_density = fit + found.aliased / (2 * field_rate) + 1e-300;
    const double reach = std::abs(rate + found.direction.dot(ahead(speed))) + limb_speed;
    pair.density = near * rate_density;
    pair.limb_density = near * (std::abs(miss) < reach) / (2 * reach);
    pair.trust = fit / rate_density * std::min(1.0, (tails + 1) / (tails + excess));
}

mat3 blur_of(const object& thing)
{
    return with_height(thing.extent) + thing.state().position_covariance();
}

vec3 direction_of(const object& thing)
{
    return thing.state().position() / (thing.state().position().norm() + 1e-9);
}

bool move_as_one(const object& body, const object& part)
{
    const estimate &first = body.state(), &second = part.state();
    const vec3 apart = second.position() - first.position();
    const vec3 slip = second.velocity() - first.velocity(), lever(apart.y(), -apart.x(), 0);
    const mat3 turning = body.filter.chance_of_manoeuvre() * squared(yaw_rate_std) * outer(lever);
    const mat3 doubt = first.velocity_covariance() + second.velocity_covariance() +
                       body.spread * mat3::Identity() + turning;
    // A new object's speed across the beam is so much in doubt that it could excuse any difference
    // along it.
    double rate_doubt = quadratic(turning, direction_of(body));
    for (const object* each : {&body, &part})
        rate_doubt +=
            quadratic(each->state().velocity_covariance(), direction_of(*each)) + each->spread;
    return mahalanobis(doubt, slip) < same &&
           squared(slip.dot(direction_of(part))) < same * rate_doubt;
}

bool have_the_size_of_one(const object& body, const object& part)
{
    const estimate &first = body.state(), &second = part.state();
    const vec2 apart = on_ground(second.position()) - on_ground(first.position());
    const mat2 whole = (body.extent + part.extent) / 2 + outer(apart) / 4;
    const mat2 sure =
        whole - on_ground(mat3(first.position_covariance() + second.position_covariance())) / 2;
    const bool slow = std::max(body.top_speed, part.top_speed) < walking_speed;
    const double size_squared = slow ? ellipse(sure).length : quadratic(sure, body.sideways);
    return ellipse(whole).length < squared(max_length_std) && size_squared < squared(one_lane_std);
}

} // namespace

std::vector<match> matches(const objects& known, const measurements& found, double radar_speed)
{
    std::vector<match> pairs;
    for (int owner = 0; owner < int(known.size()); owner++) {
        const object& thing = *known[owner];
        const mat3 blur = blur_of(thing);
        const double limit = squared(thing.n_frames < young_frames ? young_gate : gate);
        for (int row = 0; row < int(found.size()); row++) {
            const vec3 offset = found[row].position - thing.state().position();
            if (offset.squaredNorm() >= limit * (blur.trace() + found[row].covariance.trace()))
                continue;
            const mat3 covariance = blur + found[row].covariance;
            if (const double distance = mahalanobis(covariance, offset); distance < limit) {
                // A miss in height lowers the density, which stays one for the ground's area.
                const double area = 2 * M_PI * std::sqrt(on_ground(covariance).determinant());
                pairs.push_back({owner, row, 0, 0, 0});
                weigh(pairs.back(), thing, found[row], std::exp(-distance / 2) / area, radar_speed);
            }
        }
    }
    return pairs;
}

std::vector<double> distances(const measurements& found)
{
    const mat3 sizes = 2 * with_height(squared(usual_width_std) * mat2::Identity());
    std::vector<double> all;
    for (auto a = found.begin(); a != found.end(); ++a) {
        for (auto b = a + 1; b != found.end(); ++b) {
            const double rate_variance =
                a->rate_variance + b->rate_variance + 2 * squared(usual_spread_std);
            all.push_back(
                mahalanobis(a->covariance + b->covariance + sizes, a->position - b->position) +
                (a->aliased || b->aliased ? 0 : squared(a->rate - b->rate) / rate_variance));
        }
    }
    return all;
}

std::vector<neighbours> find_neighbours(const objects& known, double radar_speed)
{
    const auto velocity_of = [&](int n) -> vec3 {
        return known[n]->state().velocity() + ahead(radar_speed);
    };
    const auto standing_of = [&](int n) {
        return std::pair(known[n]->number > 0, known[n]->n_echoes);
    };
    std::vector<mat3> blurs;
    for (const object* thing : known)
        blurs.push_back(blur_of(*thing));
    std::vector<neighbours> pairs;
    for (int older = 0; older < int(known.size()); older++) {
        const mat3 own = blurs[older] + squared(headway) * outer(velocity_of(older));
        for (int younger = older + 1; younger < int(known.size()); younger++) {
            // New objects may prove larger than they have seemed.
            const double limit = same * (known[older]->number || known[younger]->number ? 1 : 2.5);
            const vec3 apart =
                known[younger]->state().position() - known[older]->state().position();
            if (apart.squaredNorm() >= limit * (own.trace() + blurs[younger].trace()))
                continue;
            const double distance = mahalanobis(own + blurs[younger], apart);
            if (!(distance < limit))
                continue;
            const int body = standing_of(older) >= standing_of(younger) ? older : younger;
            const int part = older + younger - body;
            const vec3 direction = direction_of(*known[body]);
            const double rate = direction.dot(velocity_of(body));
            const double slip = direction.dot(velocity_of(part)) - rate;
            pairs.push_back({body,
                             part,
                             std::abs(slip) < std::abs(rate) + limb_speed,
                             distance < same && move_as_one(*known[body], *known[part]) &&
                                 have_the_size_of_one(*known[body], *known[part])});
        }
    }
    return pairs;
}

} // namespace gr::jrc::tracking
