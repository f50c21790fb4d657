//! The source that makes any smooth flow a solution of the Euler or the Navier-Stokes equations.

use phivol_flux::residual::Conserved;
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Detail, Eos, Property, State, Transport};

/// A value, and its derivatives with respect to x, y, z and t.
pub type Field = (f64, [f64; 4]);

fn states(eos: &dyn Eos, flows: &[[Field; 5]]) -> Vec<State<Pack>> {
    let of_pack = |flows: &[[Field; 5]]| {
        let field = |i: usize| Pack::from_fn(|lane| flows.get(lane).map_or(f64::NAN, |flow| flow[i].0));
        State::at(field(0), field(1))
    };
    let mut states: Vec<State<Pack>> = flows.chunks(LANES).map(of_pack).collect();
    eos.evaluate(&mut states, Detail::Flow);
    states
}

/// Returns the inviscid source ∂U/∂t + ∇·F at some points, from ρ, T and the velocity there.
pub fn sources(eos: &dyn Eos, flows: &[[Field; 5]]) -> Vec<Conserved> {
    let states = states(eos, flows);
    flows.iter().enumerate().map(|(i, flow)| source(&states[i / LANES].lane(i % LANES), flow)).collect()
}

fn source(state: &State, [(rho, d_rho), (_, d_t), velocity @ ..]: &[Field; 5]) -> Conserved {
    let material = |gradient: &[f64; 4]| gradient[3] + (0..3).map(|d| velocity[d].0 * gradient[d]).sum::<f64>();
    let gradient = |property| {
        let (by_rho, by_t) = state.slopes(property);
        std::array::from_fn(|i| by_rho * d_rho[i] + by_t * d_t[i])
    };
    let (d_p, d_e): ([f64; 4], [f64; 4]) = (gradient(Property::Pressure), gradient(Property::Energy));
    let divergence: f64 = (0..3).map(|d| velocity[d].1[d]).sum();

    let mass = material(d_rho) + rho * divergence;
    let force: [f64; 3] = std::array::from_fn(|d| rho * material(&velocity[d].1) + d_p[d]);
    let (work, kinetic) = (0..3).fold((0.0, 0.0), |(work, kinetic), d| {
        (work + velocity[d].0 * force[d], kinetic + 0.5 * velocity[d].0.powi(2))
    });
    Conserved {
        mass,
        energy: rho * material(&d_e) + state.pressure * divergence + work + (state.energy + kinetic) * mass,
        momentum: std::array::from_fn(|d| force[d] + velocity[d].0 * mass),
    }
}

/// Adds one `direction`'s part of the divergence of the viscous flux, from the flows at each point and
/// a `step` beyond it.
pub fn add_diffusion(
    sources: &mut [Conserved],
    eos: &dyn Eos,
    transport: &Transport,
    direction: usize,
    step: f64,
    flows: [&[[Field; 5]]; 2],
) {
    for (flows, factor) in flows.into_iter().zip([1.0 / step, -1.0 / step]) {
        let coefficients: Vec<_> = states(eos, flows).iter().map(|state| transport.of_pack(state)).collect();
        for (i, (source, [_, (_, d_t), velocity @ ..])) in sources.iter_mut().zip(flows).enumerate() {
            let (mu, k) =
                (coefficients[i / LANES].viscosity[i % LANES], coefficients[i / LANES].conductivity[i % LANES]);
            let divergence: f64 = (0..3).map(|d| velocity[d].1[d]).sum();
            source.energy += factor * k * d_t[direction];
            for d in 0..3 {
                let bulk = if d == direction { 2.0 / 3.0 * divergence } else { 0.0 };
                let stress = mu * (velocity[d].1[direction] + velocity[direction].1[d] - bulk);
                source.momentum[d] += factor * stress;
                source.energy += factor * stress * velocity[d].0;
            }
        }
    }
}
