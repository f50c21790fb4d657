//! Sorts CoolProp's kinds of term into the four that the kernel evaluates.

use super::Helmholtz;
use super::jet::{Jet, power};
use super::terms::*;
use crate::coolprop::description::{Equation, IdealTerm, ResidualTerm};

/// The term n δ^d τ^t exp(−c δ^l).
struct PowerTerm {
    n: f64,
    d: f64,
    t: f64,
    c: f64,
    l: f64,
}

/// A Helmholtz equation under construction. A mixture's equation is the weighted sum of its parts' terms.
#[derive(Default)]
pub(crate) struct Assembly {
    equation: Helmholtz,
    powers: Vec<PowerTerm>,
}

impl Helmholtz {
    pub(crate) fn new(source: &Equation) -> Result<Self, String> {
        let (reducing, mut assembly) = (&source.states.reducing, Assembly::default());
        assembly.add_residuals(&source.alphar, 1.0)?;
        assembly.add_ideal_gas(&source.alpha0, 1.0, [1.0; 2]);
        assembly.finish(source.specific_gas_constant(), reducing.rhomolar * source.molar_mass, reducing.temperature)
    }

    /// Builds an equation of residual `terms` alone, for use with [`reduced`](Self::reduced).
    pub(crate) fn residual(terms: &[ResidualTerm], weight: f64) -> Result<Self, String> {
        let mut assembly = Assembly::default();
        assembly.add_residuals(terms, weight)?;
        assembly.finish(1.0, 1.0, 1.0)
    }
}

impl Assembly {
    pub fn add_residuals(&mut self, terms: &[ResidualTerm], weight: f64) -> Result<(), String> {
        terms.iter().try_for_each(|term| self.add_residual(term, weight))
    }

    /// Adds the ideal-gas `terms` of a fluid whose own δ and τ are `of_delta` and `of_tau` times the equation's.
    pub fn add_ideal_gas(&mut self, terms: &[IdealTerm], weight: f64, [of_delta, of_tau]: [f64; 2]) {
        let mut own = Self::default();
        terms.iter().for_each(|term| own.add_ideal(term));
        let Helmholtz { log_tau, tau_log_tau, planck_einstein, .. } = own.equation;
        own.powers.iter().for_each(|term| self.add_tau_power(weight * term.n * of_tau.powf(term.t), term.t));
        planck_einstein.iter().for_each(|mode| self.add_mode(weight * mode.n, mode.theta * of_tau, mode.c, mode.d));
        self.add_tau_power(weight * (of_delta.ln() + log_tau * of_tau.ln()), 0.0);
        self.add_tau_power(weight * tau_log_tau * of_tau * of_tau.ln(), 1.0);
        self.equation.log_delta += weight;
        self.equation.log_tau += weight * log_tau;
        self.equation.tau_log_tau += weight * tau_log_tau * of_tau;
    }

    fn add_residual(&mut self, term: &ResidualTerm, weight: f64) -> Result<(), String> {
        let bell = |width, centre| Exponent::Bell { width, centre };
        let decay = |c, p| Exponent::Power { c, p };
        let ResidualTerm { kind, d, t, l, .. } = term;
        for i in 0..term.n.len() {
            let mut n = term.n[i] * weight;
            let kind = match kind.trim_start_matches("ResidualHelmholtz") {
                "Gaussian+Exponential" if i < term.powers => "Power",
                "Gaussian+Exponential" => "Gaussian",
                kind => kind,
            };
            let (of_delta, of_tau) = match kind {
                "Lemmon2005" if term.m[i] != 0.0 => (decay(l[i].min(1.0), l[i]), decay(1.0, term.m[i])),
                "Power" | "Lemmon2005" | "Exponential" => {
                    let c = term.g.get(i).copied().unwrap_or(1.0);
                    self.add_power(PowerTerm { n, d: d[i], t: t[i], c, l: l[i] });
                    continue;
                }
                // Its exponent is −η (δ − ε)² − β (δ − γ).
                "GERG-2008" => {
                    let [eta, epsilon, beta, gamma] =
                        [&term.eta, &term.epsilon, &term.beta, &term.gamma].map(|values| values[i]);
                    if eta == 0.0 {
                        self.add_power(PowerTerm {
                            n: n * (beta * gamma).exp(),
                            d: d[i],
                            t: t[i],
                            c: beta,
                            l: f64::from(beta != 0.0),
                        });
                        continue;
                    }
                    n *= (beta * (beta / (4.0 * eta) + gamma - epsilon)).exp();
                    (bell(eta, epsilon - beta / (2.0 * eta)), bell(0.0, 0.0))
                }
                "Gaussian" => (bell(term.eta[i], term.epsilon[i]), bell(term.beta[i], term.gamma[i])),
                "DoubleExponential" => (decay(term.gd[i], term.ld[i]), decay(term.gt[i], term.lt[i])),
                "GaoB" => {
                    let peak = Exponent::Peak { width: term.beta[i], centre: term.gamma[i], b: term.b[i] };
                    (bell(-term.eta[i], term.epsilon[i]), peak)
                }
                "NonAnalytic" => {
                    let [a, b, beta] = [&term.a, &term.b, &term.beta].map(|values| values[i]);
                    let [big_a, big_b, big_c, big_d] =
                        [&term.big_a, &term.big_b, &term.big_c, &term.big_d].map(|values| values[i]);
                    self.equation.non_analytic.push(NonAnalytic { n, a, b, beta, big_a, big_b, big_c, big_d });
                    continue;
                }
                _ => return Err(format!("unknown term {kind}")),
            };
            let d = self.delta_power(d[i])?;
            self.equation.separables.push(Separable { n, d, t: t[i], of_delta, of_tau });
        }
        Ok(())
    }

    fn add_ideal(&mut self, term: &IdealTerm) {
        match term {
            IdealTerm::Linear { a1, a2 } => {
                self.add_tau_power(*a1, 0.0);
                self.add_tau_power(*a2, 1.0);
            }
            IdealTerm::LogTau { a } => self.equation.log_tau += a,
            IdealTerm::Power { n, t } => n.iter().zip(t).for_each(|(&n, &t)| self.add_tau_power(n, t)),
            IdealTerm::PlanckEinstein { n, t } => n.iter().zip(t).for_each(|(&n, &t)| self.add_mode(n, -t, 1.0, -1.0)),
            IdealTerm::PlanckEinsteinKelvin { n, v, critical } => {
                n.iter().zip(v).for_each(|(&n, &v)| self.add_mode(n, -v / critical, 1.0, -1.0));
            }
            IdealTerm::PlanckEinsteinGeneralized { n, t, c, d } => {
                (0..n.len()).for_each(|i| self.add_mode(n[i], t[i], c[i], d[i]));
            }
            IdealTerm::ConstantCp { cp, tc, t0 } => self.add_heat_capacity(*cp, 0.0, *tc, *t0),
            IdealTerm::PolynomialCp { c, t, tc, t0 } => {
                c.iter().zip(t).for_each(|(&c, &t)| self.add_heat_capacity(c, t, *tc, *t0));
            }
            IdealTerm::AlyLeeCp { c, tc, t0 } => {
                self.add_heat_capacity(c[0], 0.0, *tc, *t0);
                self.add_mode(c[1], -2.0 * c[2] / tc, 1.0, -1.0);
                self.add_mode(-c[3], -2.0 * c[4] / tc, 1.0, 1.0);
            }
        }
    }

    fn add_power(&mut self, new: PowerTerm) {
        match self.powers.iter_mut().find(|term| (term.d, term.t, term.c, term.l) == (new.d, new.t, new.c, new.l)) {
            Some(term) => term.n += new.n,
            None => self.powers.push(new),
        }
    }

    pub fn add_tau_power(&mut self, n: f64, t: f64) {
        self.add_power(PowerTerm { n, d: 0.0, t, c: 1.0, l: 0.0 });
    }

    fn add_mode(&mut self, n: f64, theta: f64, c: f64, d: f64) {
        if n != 0.0 {
            self.equation.planck_einstein.push(PlanckEinstein { n, theta, c, d });
        }
    }

    /// Integrates c_p/R = c T^p twice from `t0`, with τ = `tc`/T.
    fn add_heat_capacity(&mut self, c: f64, p: f64, tc: f64, t0: f64) {
        let tau0 = tc / t0;
        if p == 0.0 {
            self.add_tau_power(c - c * tau0.ln(), 0.0);
            self.add_tau_power(-c / tau0, 1.0);
            self.equation.log_tau += c;
        } else if p == -1.0 {
            self.add_tau_power(-c / t0, 0.0);
            self.add_tau_power(c / tc * (tau0.ln() + 1.0), 1.0);
            self.equation.tau_log_tau -= c / tc;
        } else {
            self.add_tau_power(c * t0.powf(p) / p, 0.0);
            self.add_tau_power(-c * t0.powf(p + 1.0) / (tc * (p + 1.0)), 1.0);
            self.add_tau_power(-c * tc.powf(p) / (p * (p + 1.0)), -p);
        }
    }

    fn delta_power(&mut self, d: f64) -> Result<usize, String> {
        let whole = d as usize;
        if whole as f64 != d || whole >= DELTA_POWERS {
            return Err(format!("unsupported power {d} of density"));
        }
        self.equation.highest_delta_power = self.equation.highest_delta_power.max(whole);
        Ok(whole)
    }

    /// Builds the polynomial of those `terms` that have one of the `exponents` of τ.
    fn polynomial(&mut self, terms: &[PowerTerm], exponents: &[f64]) -> Result<Polynomial, String> {
        let (mut polynomial, mut known) = (Polynomial::default(), vec![0.0, 1.0]);
        for &t in exponents.iter().filter(|&&t| t != 0.0 && t != 1.0) {
            let mut pairs = (0..known.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
            let factors = pairs.find(|&(a, b)| (known[a] + known[b] - t).abs() <= f64::EPSILON * t.abs());
            polynomial.tau_powers.push(factors.map_or(TauPower::Exponential(t), |(a, b)| TauPower::Product(a, b)));
            known.push(t);
        }
        for term in terms.iter().filter(|term| exponents.contains(&term.t)) {
            let monomial = Monomial {
                d: self.delta_power(term.d)?,
                t: known.iter().position(|&t| t == term.t).unwrap_or_default(),
                coefficients: Jet::separable(term.n, power(term.d), power(term.t)),
            };
            let (c, l) = if term.l == 0.0 || term.c == 0.0 { (0.0, 0) } else { (term.c, self.delta_power(term.l)?) };
            match polynomial.families.iter_mut().find(|family| (family.c, family.l) == (c, l)) {
                Some(family) => family.monomials.push(monomial),
                None => polynomial.families.push(Family { c, l, monomials: vec![monomial] }),
            }
        }
        Ok(polynomial)
    }

    /// Returns the finished equation. The gas constant and the reducing density are per unit mass, not molar.
    pub fn finish(
        mut self,
        gas_constant: f64,
        reducing_density: f64,
        reducing_temperature: f64,
    ) -> Result<Helmholtz, String> {
        let terms = std::mem::take(&mut self.powers);
        let mut exponents: Vec<f64> = terms.iter().map(|term| term.t + 0.0).collect();
        exponents.sort_by(|a, b| a.abs().total_cmp(&b.abs()).then(a.total_cmp(b)));
        exponents.dedup();
        let polynomials = exponents.chunks(TAU_POWERS - 2).map(|exponents| self.polynomial(&terms, exponents));
        let polynomials = polynomials.collect::<Result<_, _>>()?;
        Ok(Helmholtz { gas_constant, reducing_density, reducing_temperature, polynomials, ..self.equation })
    }
}
