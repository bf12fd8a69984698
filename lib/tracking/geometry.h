// SPDX-License-Identifier: GPL-3.0-or-later
// The tracker's small matrices. python/jrc/tracking/ takes the decisions, and this folder does the
// arithmetic for each object: in NumPy, that takes a thousand calls a frame, and a live chain has
// no time for them. Places are relative to the radar, in metres: x across, y ahead and z up.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>

#include <cmath>

namespace gr::jrc::tracking {

using vec2 = Eigen::Vector2d;
using vec3 = Eigen::Vector3d;
using mat2 = Eigen::Matrix2d;
using mat3 = Eigen::Matrix3d;

constexpr double squared(double value)
{
    return value * value;
}

//! The radar's velocity or place, from its speed or the way that it has come along its broadside.
inline vec3 ahead(double length)
{
    return {0, length, 0};
}

inline vec2 on_ground(const vec3& vector)
{
    return vector.head<2>();
}

inline mat2 on_ground(const mat3& covariance)
{
    return covariance.topLeftCorner<2, 2>();
}

//! Turned by a right angle.
inline vec2 across(const vec2& vector)
{
    return {vector.y(), -vector.x()};
}

inline mat2 outer(const vec2& vector)
{
    return vector * vector.transpose();
}

inline mat3 outer(const vec3& vector)
{
    return vector * vector.transpose();
}

//! v' M v: for a covariance and a unit vector, the variance in that direction.
template <typename Matrix>
double quadratic(const Matrix& matrix, const Eigen::Matrix<double, Matrix::RowsAtCompileTime, 1>& v)
{
    return v.dot(matrix * v);
}

//! With pivoting. Cofactors lose all their digits on the thin ellipsoid of a distant detection.
inline mat3 inverse(const mat3& matrix)
{
    return matrix.partialPivLu().inverse();
}

//! v' C^-1 v: the squared length in standard deviations.
inline double mahalanobis(const mat3& covariance, const vec3& vector)
{
    return vector.dot(covariance.partialPivLu().solve(vector));
}

//! A covariance's ellipse: the variances along its short and its long axis.
struct ellipse {
    double width, length;

    explicit ellipse(const mat2& covariance)
    {
        const double mean = covariance.trace() / 2;
        const double radius = std::hypot(covariance(0, 0) - mean, covariance(0, 1));
        width = mean - radius;
        length = mean + radius;
    }
};

//! The unit vector along a covariance's long axis.
inline vec2 long_axis(const mat2& covariance)
{
    const double angle = std::atan2(2 * covariance(0, 1), covariance(0, 0) - covariance(1, 1)) / 2;
    return {std::cos(angle), std::sin(angle)};
}

} // namespace gr::jrc::tracking
