//! Sorts CoolProp's seventeen kinds of term into the four that the kernel evaluates.

use super::Helmholtz;
use super::jet::{Jet, power};
use super::terms::*;
use crate::coolprop::description::{Equation, IdealTerm, ResidualTerm};

/// n δ^d τ^t exp(−c δ^l)
struct PowerTerm {
    n: f64,
    d: f64,
    t: f64,
    c: f64,
    l: f64,
}

#[derive(Default)]
struct Assembly {
    equation: Helmholtz,
    powers: Vec<PowerTerm>,
}

impl Helmholtz {
    pub(crate) fn new(source: &Equation) -> Result<Self, String> {
        let mut assembly = Assembly::default();
        assembly.equation.gas_constant = source.specific_gas_constant();
        assembly.equation.reducing_density = source.states.reducing.rhomolar * source.molar_mass;
        assembly.equation.reducing_temperature = source.states.reducing.temperature;
        for term in &source.alphar {
            assembly.add_residual(term)?;
        }
        source.alpha0.iter().for_each(|term| assembly.add_ideal(term));
        assembly.finish()
    }
}

impl Assembly {
    fn add_residual(&mut self, term: &ResidualTerm) -> Result<(), String> {
        let bell = |width, centre| Exponent::Bell { width, centre };
        let decay = |c, p| Exponent::Power { c, p };
        let ResidualTerm { kind, n, d, t, l, .. } = term;
        for i in 0..n.len() {
            let (of_delta, of_tau) = match kind.trim_start_matches("ResidualHelmholtz") {
                "Lemmon2005" if term.m[i] != 0.0 => (decay(l[i].min(1.0), l[i]), decay(1.0, term.m[i])),
                "Power" | "Lemmon2005" | "Exponential" => {
                    let c = term.g.get(i).copied().unwrap_or(1.0);
                    self.powers.push(PowerTerm { n: n[i], d: d[i], t: t[i], c, l: l[i] });
                    continue;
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
                    self.equation.non_analytic.push(NonAnalytic { n: n[i], a, b, beta, big_a, big_b, big_c, big_d });
                    continue;
                }
                _ => return Err(format!("unknown term {kind}")),
            };
            let d = self.delta_power(d[i])?;
            self.equation.separables.push(Separable { n: n[i], d, t: t[i], of_delta, of_tau });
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

    fn add_tau_power(&mut self, n: f64, t: f64) {
        match self.powers.iter_mut().find(|term| (term.d, term.t, term.l) == (0.0, t, 0.0)) {
            Some(term) => term.n += n,
            None => self.powers.push(PowerTerm { n, d: 0.0, t, c: 1.0, l: 0.0 }),
        }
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

    /// Plans the powers of τ, and returns their exponents in the planned order.
    fn plan_tau_powers(&mut self) -> Vec<f64> {
        let mut wanted: Vec<f64> = self.powers.iter().map(|term| term.t).collect();
        wanted.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        let mut known = vec![0.0, 1.0];
        for t in wanted {
            if known.contains(&t) {
                continue;
            }
            let mut pairs = (0..known.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
            let factors = pairs.find(|&(a, b)| (known[a] + known[b] - t).abs() <= f64::EPSILON * t.abs());
            self.equation.tau_powers.push(factors.map_or(TauPower::Exponential(t), |(a, b)| TauPower::Product(a, b)));
            known.push(t);
        }
        known
    }

    fn finish(mut self) -> Result<Helmholtz, String> {
        let exponents = self.plan_tau_powers();
        if exponents.len() > TAU_POWERS {
            return Err(format!("more than {TAU_POWERS} powers of temperature"));
        }
        for term in std::mem::take(&mut self.powers) {
            let monomial = Monomial {
                d: self.delta_power(term.d)?,
                t: exponents.iter().position(|&t| t == term.t).unwrap_or_default(),
                coefficients: Jet::separable(term.n, power(term.d), power(term.t)),
            };
            let (c, l) = if term.l == 0.0 || term.c == 0.0 { (0.0, 0) } else { (term.c, self.delta_power(term.l)?) };
            let families = &mut self.equation.families;
            match families.iter_mut().find(|family| (family.c, family.l) == (c, l)) {
                Some(family) => family.monomials.push(monomial),
                None => families.push(Family { c, l, monomials: vec![monomial] }),
            }
        }
        Ok(self.equation)
    }
}
