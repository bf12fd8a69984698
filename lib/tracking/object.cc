// SPDX-License-Identifier: GPL-3.0-or-later
#include "object.h"

#include <algorithm>

namespace gr::jrc::tracking {
namespace {

// m^2/s^3, when steady and in a manoeuvre
const vec2 walker_agility(0.02, 1), vehicle_agility(0.01, 5);
constexpr double vehicle_speed = 4;      // m/s; what is much faster is at first taken for a vehicle
constexpr double crossing_speed_std = 8; // m/s, of a new object across the beam
constexpr double max_width_std = 1.8, max_spread_std = 1.5;
constexpr double prior_weight = 3; // the usual shape counts as this many echoes
// The shape is that of the last second, or of so many frames if they last longer.
constexpr double shape_memory = 1, shape_frames = 10;

constexpr double two_lanes_std = 1.5, two_people_std = 0.8, two_cars_std = 3.5; // m
constexpr double hollow_share = 0.06; // a bar has 0.29 of its echoes in the middle
constexpr double enough_echoes = 12;

// The same axes, but no longer than a lorry, no wider than two lanes and no smaller than a person.
mat2 within_limits(const mat2& extent)
{
    const ellipse axes(extent);
    const double least = squared(usual_width_std / 2);
    const double width = std::clamp(axes.width, least, squared(max_width_std));
    const double length = std::clamp(axes.length, least, squared(max_length_std));
    const mat2 lengthwise =
        (extent - axes.width * mat2::Identity()) / std::max(axes.length - axes.width, 1e-9);
    return width * mat2::Identity() + (length - width) * lengthwise;
}

} // namespace

mat3 with_height(const mat2& extent)
{
    mat3 solid = squared(usual_height_std) * mat3::Identity();
    solid.topLeftCorner<2, 2>() = extent;
    return solid;
}

object::object(const measurements& cluster, double radar_speed, double travelled)
    : has_angle(cluster.at(0).has_angle), has_height(cluster[0].has_height),
      extent(squared(usual_length_std) / 2 * mat2::Identity()), spread(squared(usual_spread_std))
{
    vec3 centre = vec3::Zero();
    mat3 along = mat3::Zero();
    mat3 blur =
        with_height((squared(usual_width_std) + squared(usual_length_std)) * mat2::Identity());
    for (const measurement& found : cluster) {
        centre += found.position / cluster.size();
        along += outer(found.direction) / cluster.size();
        blur += found.covariance / cluster.size();
    }
    estimate start;
    start.mean.head<3>() = centre;
    start.mean.tail<3>() = -ahead(radar_speed);
    start.covariance.topLeftCorner<3, 3>() = blur;
    start.covariance.bottomRightCorner<3, 3>() =
        squared(field_rate / 3) * along + squared(crossing_speed_std) * (mat3::Identity() - along);
    filter = motion(start);
    d_origin = centre + ahead(travelled);

    std::vector<claim> claims;
    for (const measurement& found : cluster)
        claims.push_back({&found, 1, found.aliased ? 0.0 : 1.0});
    update(claims, radar_speed);
}

// The expected outer product of the direction of travel with itself. It fades for what is slow.
mat2 object::heading(double radar_speed) const
{
    const vec3 velocity = state().velocity() + ahead(radar_speed);
    const mat2 moments = outer(on_ground(velocity)) + on_ground(state().velocity_covariance());
    return moments / (moments.trace() + squared(vehicle_speed));
}

motion object::predicted(double seconds, double radar_speed) const
{
    vec2 agility = walker_agility + vehicle_agility * heading(radar_speed).trace();
    if (!has_angle) // then what passes by at a steady speed seems to brake
        agility[1] += 0.1 * squared((squared(state().velocity().y()) + squared(vehicle_speed)) /
                                    std::max(state().position().y(), 3.0));
    motion later = filter;
    later.predict(seconds, agility);
    if (!has_angle)
        later.pin(0);
    if (!has_height)
        later.pin(2);
    return later;
}

void object::advance(double seconds, double radar_speed)
{
    const vec3 velocity = state().velocity() + ahead(radar_speed);
    const double speed = velocity.norm() + 1e-9;
    const double doubt = std::sqrt(quadratic(state().velocity_covariance(), velocity)) / speed;
    top_speed = std::max(top_speed, speed - 2 * doubt);
    filter = predicted(seconds, radar_speed);
    const double fading = std::exp(-std::min(seconds / shape_memory, 1 / shape_frames));
    for (double* sum : {&n_frames, &n_echoes, &n_parts, &d_n_central, &d_blur, &d_rate_scatter})
        *sum *= fading;
    d_scatter *= fading;
}

// An error in an angle mixes in the speed across the beam. In a turn, one end approaches faster
// than the other.
double object::rate_noise(const measurement& found) const
{
    const double lever = on_ground(state().position()).dot(across(on_ground(found.direction)));
    return found.rate_variance + quadratic(found.direction_covariance, state().velocity()) +
           filter.chance_of_manoeuvre() * squared(yaw_rate_std * lever) + spread;
}

void object::update(const std::vector<claim>& claims, double radar_speed)
{
    evidence position{state().position()}, velocity{state().velocity()};
    std::vector<double> rate_variances;
    for (const auto& [found, weight, rate_weight] : claims) {
        const mat3 precision = inverse(found->covariance + with_height(extent));
        position.information += weight * precision;
        position.pull += weight * (precision * vec3(found->position - position.about));
        rate_variances.push_back(rate_noise(*found));
        const double rate_precision = rate_weight / rate_variances.back();
        const double miss = found->rate - found->direction.dot(velocity.about);
        velocity.information += rate_precision * outer(found->direction);
        velocity.pull += rate_precision * miss * found->direction;
    }
    filter.update(position, velocity);

    n_detections = 0;
    for (std::size_t n = 0; n < claims.size(); n++) {
        const auto& [found, weight, rate_weight] = claims[n];
        learn_shape(claims[n], found->covariance + with_height(extent), rate_variances[n]);
        n_detections += weight > 0.5;
        d_deviations +=
            rate_weight * std::clamp(found->ground_deviations(), -static_within, static_within);
        d_n_rates += rate_weight;
    }
    reshape(radar_speed);
}

// One step of expectation-maximisation: the part of each residual that is the object's and not the
// radar's.
void object::learn_shape(const claim& taken, const mat3& noise, double rate_variance)
{
    const auto& [found, weight, rate_weight] = taken;
    const vec3 offset = found->position - state().position();
    const mat3 gain = with_height(extent) * inverse(noise);
    const mat3 excess = outer(offset) + state().position_covariance() - noise;
    d_scatter += weight * (extent + on_ground(mat3(mat3(gain * excess) * gain.transpose())));

    const double rate_excess = squared(found->rate - found->direction.dot(state().velocity())) +
                               quadratic(state().velocity_covariance(), found->direction) -
                               rate_variance;
    d_rate_scatter += weight * spread + rate_weight * squared(spread / rate_variance) * rate_excess;

    const vec2 axis = long_axis(extent);
    n_echoes += weight;
    d_n_central += weight * (4 * squared(on_ground(offset).dot(axis)) < quadratic(extent, axis));
    d_blur += weight * squared(found->range) * on_ground(found->direction_covariance).trace();
}

void object::reshape(double radar_speed)
{
    const mat2 usual = squared(usual_width_std) * mat2::Identity() +
                       squared(usual_length_std) * heading(radar_speed);
    const double weight = prior_weight + n_echoes;
    const mat2 seen = (prior_weight * usual + d_scatter) / weight;
    spread = std::clamp((prior_weight * squared(usual_spread_std) + d_rate_scatter) / weight,
                        squared(usual_spread_std / 2),
                        squared(max_spread_std));

    // A vehicle points where it goes, which turns its extent sooner than its echoes would.
    const vec2 velocity = on_ground(vec3(state().velocity() + ahead(radar_speed)));
    const double speed_squared = velocity.squaredNorm() + 1e-12;
    const vec2 along = velocity / std::sqrt(speed_squared), side = across(along);
    const double side_variance = quadratic(on_ground(state().velocity_covariance()), side);
    const double certainty = speed_squared / (speed_squared + 9 * side_variance + 1);
    const mat2 skew = certainty * along.dot(seen * side) * along * side.transpose();
    extent = within_limits(seen - skew - skew.transpose());
    sideways = side * squared(certainty);
}

bool object::is_moving(double radar_speed) const
{
    return mahalanobis(state().velocity_covariance(), state().velocity() + ahead(radar_speed)) > 4;
}

// The detections' velocities may tell. If they do not, it must have left its place and be going on.
bool object::has_moved(double margin, double radar_speed, double travelled) const
{
    if (std::abs(d_deviations) > margin * std::sqrt(d_n_rates) + d_n_rates / 2)
        return true;
    const vec3 way = state().position() + ahead(travelled) - d_origin;
    const mat3 blur = with_height(extent) + state().position_covariance();
    return mahalanobis(blur, way) > squared(margin) &&
           way.dot(state().velocity() + ahead(radar_speed)) >
               margin * std::sqrt(quadratic(state().velocity_covariance(), way));
}

void object::absorb(const object& piece)
{
    const double total = n_echoes + piece.n_echoes + 1e-9, share = piece.n_echoes / total;
    estimate both = state();
    const vec6 apart = piece.state().mean - both.mean;
    const mat6 between = share * (1 - share) * apart * apart.transpose();
    both.mean += share * apart;
    both.covariance += share * (piece.state().covariance - both.covariance + between);
    filter = motion(both);

    const mat2 stretch = between.topLeftCorner<2, 2>();
    d_scatter += piece.d_scatter + total * stretch;
    extent += share * (piece.extent - extent) + stretch;
    d_origin += share * apart.head<3>();
    n_echoes += piece.n_echoes;
    n_detections += piece.n_detections;
    d_n_central += piece.d_n_central;
    d_blur += piece.d_blur;
    d_rate_scatter += piece.d_rate_scatter;
    top_speed = std::max(top_speed, piece.top_speed);
}

std::optional<object> object::split()
{
    const bool slow = top_speed < walking_speed;
    const bool hollow = d_n_central < hollow_share * n_echoes &&
                        ellipse(extent).length > squared(slow ? two_people_std : two_cars_std);
    const vec2 axis = slow || hollow ? long_axis(extent) : sideways;
    const double size_squared = quadratic(extent, axis);
    const bool too_wide = size_squared > squared(two_lanes_std) + d_blur / (n_echoes + 1e-9) / 2;
    if (!(hollow && n_echoes > 2 * enough_echoes) && !(too_wide && n_echoes > enough_echoes))
        return {};

    const vec2 shift = 0.95 * std::sqrt(size_squared) * axis;
    for (double* sum : {&n_echoes, &d_blur, &d_rate_scatter})
        *sum /= 2;
    d_n_central = n_echoes / 3;
    extent -= outer(shift);
    d_scatter = n_echoes * extent;

    object other = *this;
    estimate here = state(), there = state();
    here.mean.head<2>() += shift;
    there.mean.head<2>() -= shift;
    filter = motion(here);
    other.filter = motion(there);
    other.number = 0;
    return other;
}

} // namespace gr::jrc::tracking
