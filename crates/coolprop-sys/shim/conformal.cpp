// The state of a reference fluid that corresponds to another fluid's: that with the same residual Helmholtz energy and
// compressibility. In a thin vapour the two equations are nearly one, and often have no solution.
#include <algorithm>
#include <cmath>

#include "Backends/Helmholtz/TransportRoutines.h"

namespace CoolProp {

// CoolProp's own, which the build gives this name.
void exact_conformal_state(HelmholtzEOSMixtureBackend& fluid, HelmholtzEOSMixtureBackend& reference, CoolPropDbl& T0,
                           CoolPropDbl& rhomolar0);

namespace {

thread_local bool wants_nearest_state = false;

// What a departure from simple corresponding states costs, beside the two residuals per reduced density.
const double STIFFNESS = 3e-4;
const int MOST_STEPS = 14;

// By least squares in the logarithms of temperature and density. Where there is a solution, this is it.
void nearest_conformal_state(HelmholtzEOSMixtureBackend& fluid, HelmholtzEOSMixtureBackend& reference, CoolPropDbl& T0,
                             CoolPropDbl& rhomolar0) {
    const double scale = 1 / fluid.delta(), weight = STIFFNESS * STIFFNESS;
    const Eigen::Vector2d wanted(fluid.alphar(), fluid.delta() * fluid.dalphar_dDelta());
    struct Point {
        Eigen::Vector2d place, gradient;
        Eigen::Matrix2d curvature;
        double cost;
    };
    reference.specify_phase(iphase_gas);
    // Viscosity and conductivity often ask the same.
    thread_local Eigen::Vector4d last_question = Eigen::Vector4d::Zero();
    thread_local Eigen::Vector2d last_answer;
    const Eigen::Vector4d question(wanted(0), wanted(1), T0, rhomolar0);
    const auto at = [&](const Eigen::Vector2d& place) {
        reference.update_DmolarT_direct(rhomolar0 * std::exp(place(1)), T0 * std::exp(place(0)));
        const double tau = reference.tau(), delta = reference.delta(), excess = delta * reference.dalphar_dDelta();
        const Eigen::Vector2d residual = scale * (Eigen::Vector2d(reference.alphar(), excess) - wanted);
        Eigen::Matrix2d slopes;
        slopes << -tau * reference.dalphar_dTau(), excess, -tau * delta * reference.d2alphar_dDelta_dTau(),
          excess + delta * delta * reference.d2alphar_dDelta2();
        slopes *= scale;
        return Point{place, slopes.transpose() * residual + weight * place,
                     slopes.transpose() * slopes + weight * Eigen::Matrix2d::Identity(),
                     residual.squaredNorm() + weight * place.squaredNorm()};
    };
    const auto step_from = [](const Point& point, double damping) -> Eigen::Vector2d {
        const Eigen::Vector2d step = -(point.curvature + damping * Eigen::Matrix2d::Identity()).inverse() * point.gradient;
        return step * std::min(1.0, 0.2 / step.cwiseAbs().maxCoeff());
    };
    const auto take = [&](const Eigen::Vector2d& place) {
        last_question = question;
        last_answer = place;
        T0 *= std::exp(place(0));
        rhomolar0 *= std::exp(place(1));
        reference.update_DmolarT_direct(rhomolar0, T0);
    };
    if (question == last_question) return take(last_answer);

    Point best = at(Eigen::Vector2d::Zero());
    double damping = 0;
    for (int i = 0; i < MOST_STEPS; i++) {
        const Eigen::Vector2d step = step_from(best, damping);
        if (!(step.cwiseAbs().maxCoeff() > 1e-5)) break;
        Point next = at(best.place + step);
        // The valley is narrow and curved, so a long step along it needs a short one back into it.
        if (!(next.cost < best.cost)) next = at(next.place + step_from(next, 1e-3 * next.curvature.trace()));
        if (next.cost < best.cost) {
            best = next;
            damping *= 0.3;
        } else {
            damping = std::max(4 * damping, 2 * best.curvature.determinant() / best.curvature.trace());
        }
    }
    take(best.place);
}

}  // namespace

void TransportRoutines::conformal_state_solver(HelmholtzEOSMixtureBackend& fluid, HelmholtzEOSMixtureBackend& reference,
                                               CoolPropDbl& T0, CoolPropDbl& rhomolar0) {
    (wants_nearest_state ? nearest_conformal_state : exact_conformal_state)(fluid, reference, T0, rhomolar0);
}

}  // namespace CoolProp
