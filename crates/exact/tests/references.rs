//! Against figures computed independently, by quadrature and root finding on CoolProp 7.2.0's HEOS.

use phivol_exact::nozzle;
use phivol_exact::riemann::{Point, Solution};
use phivol_thermo::{Backend, Fluid, Model, Property::*};

fn real(name: &str) -> Fluid {
    Fluid::new(&Model::real(name, Backend::Native)).unwrap()
}

fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs().max(0.01), "{found} should be {expected}");
}

/// Checks the solution of one Riemann problem. Sides are (ρ, u, P); the star is (P, u, ρ left, ρ right); a wave is
/// (head, tail), left ones first.
fn check(fluid: &Fluid, sides: [[f64; 3]; 2], star: [f64; 4], waves: &[[f64; 2]]) {
    let [left, right] =
        sides.map(|[rho, velocity, p]| Point { state: fluid.state((Density, rho), (Pressure, p)).unwrap(), velocity });
    let solution = Solution::new(fluid, left, right).unwrap();
    let [left, right] = solution.star();
    for (found, expected) in
        [left.state.pressure, right.velocity, left.state.density, right.state.density].into_iter().zip(star)
    {
        assert_near(found, expected, 1e-7);
    }
    let found = solution.waves().concat();
    assert_eq!(found.len(), waves.len(), "{found:?}");
    for (wave, [head, tail]) in found.iter().zip(waves) {
        assert_near(wave.head, *head, 1e-6);
        assert_near(wave.tail, *tail, 1e-6);
        assert_eq!(wave.is_shock, head == tail);
    }
}

#[test]
fn classical_tubes() {
    let co2 = [[350.0, 0.0, 12e6], [100.0, 0.0, 4e6]];
    check(
        &real("CO2"),
        co2,
        [6473827.983, 87.69107902, 232.7744139, 145.1048524],
        &[[-243.1040477, -106.1483324], [282.1071437; 2]],
    );
    let nitrogen = [[23.46, 0.0, 2e6], [11.73, 0.0, 1e6]];
    check(
        &real("Nitrogen"),
        nitrogen,
        [1400488.093, 84.79963862, 18.27670460, 14.85973413],
        &[[-349.3943755, -245.3955973], [402.6220865; 2]],
    );
    let gas = Fluid::new(&Model::van_der_waals(296.8, 1.4, 173.943088, 1.37851912e-3)).unwrap();
    check(
        &gas,
        nitrogen,
        [1401059.950, 85.07021968, 18.24704890, 14.87941307],
        &[[-347.9704760, -244.2927323], [401.9145503; 2]],
    );

    let gas = Fluid::new(&Model::van_der_waals(0.4, 1.4, 0.5, 0.5)).unwrap();
    let parting = [[-2.232882801, -0.3443395527], [2.232882801, 0.3443395527]];
    check(&gas, [[1.0, -1.0, 0.4], [1.0, 1.0, 0.4]], [0.01385227898, 0.0, 0.1364680765, 0.1364680765], &parting);
    check(
        &gas,
        [[1.0, 1.0, 2.0], [1.0, -1.0, 1.0]],
        [5.235284410, 0.1377249681, 1.298390048, 1.440148571],
        &[[-2.752033041; 2], [2.722590722; 2]],
    );
    let lax = [[0.445, 0.698, 3.528], [0.5, 0.0, 0.571]];
    check(
        &gas,
        lax,
        [2.558550828, 1.358313366, 0.3703954719, 0.9330845817],
        &[[-3.074439971, -2.079206253], [2.926498225; 2]],
    );
}

#[test]
fn dense_gas_tubes_have_composite_waves() {
    let gas = Fluid::new(&Model::van_der_waals(8.0 / 3.0, 1.0125, 3.0, 1.0 / 3.0)).unwrap();
    let waves = [[-2.710767718, 0.2565631896], [0.2565631896; 2], [1.565254609; 2], [1.565254609, 1.558215136]];
    check(
        &gas,
        [[1.818, 0.0, 3.0], [0.275, 0.0, 0.575]],
        [1.010467150, 1.011720004, 0.6575618031, 0.7777044933],
        &waves,
    );
    let waves = [[-0.5547216261; 2], [0.8309884157, 0.7155492845]];
    check(
        &gas,
        [[0.879, 0.0, 1.09], [0.562, 0.0, 0.885]],
        [0.9826793415, 0.2200996522, 0.6293068131, 0.7799966518],
        &waves,
    );
}

#[test]
fn nozzles_and_wedges() {
    for (name, pressure, temperature, flux) in [
        ("MDM", 904388.0, 542.13, 4313.186391),
        ("CO2", 2e7, 400.0, 62454.58635),
        ("Nitrogen", 1e6, 300.0, 2302.599449),
    ] {
        let fluid = real(name);
        let total = fluid.state((Pressure, pressure), (Temperature, temperature)).unwrap();
        assert_near(nozzle::choked(&fluid, &total).unwrap().1, flux, 1e-8);
    }
    let mdm = real("MDM");
    let ahead = mdm.state((Pressure, 4e5), (Temperature, 535.0)).unwrap();
    assert_near(
        nozzle::oblique_shock(&mdm, &ahead, 241.0406641, 10f64.to_radians()).unwrap().pressure,
        562141.1311,
        1e-8,
    );

    // By the perfect-gas relations, this shock stands at Mach 2.37.
    let air = Fluid::new(&Model::ideal(287.0, 1.4)).unwrap();
    let total = air.state((Pressure, 1e5), (Temperature, 300.0)).unwrap();
    assert_near(nozzle::shock_area(&air, &total, 3.0, 5e4).unwrap(), 2.34, 5e-3);
}

/// Checks against figures that follow from the ideal gas's relation of area and Mach number.
#[test]
fn a_nozzle_is_subsonic_shocked_or_supersonic_by_its_back_pressure() {
    let air = Fluid::new(&Model::ideal(287.0, 1.4)).unwrap();
    let total = air.state((Pressure, 1.0e5), (Temperature, 300.0)).unwrap();
    // Supersonic, these areas have Mach 1.5 and 2.
    let areas = [1.6875, 1.0, 1.176_17, 1.6875];
    for (back_pressure, expected) in [
        (0.10, [0.908_76, 0.528_28, 0.272_40, 0.127_80]),
        (0.45, [0.908_76, 0.528_28, 0.272_40, 0.127_80]),
        (0.79, [0.908_76, 0.528_28, 0.272_40, 0.79]),
        (0.99, [0.99, 0.970_92, 0.979_17, 0.99]),
    ] {
        let found = nozzle::pressures(&air, &total, &areas, 1e5 * back_pressure).unwrap();
        found.iter().zip(expected).for_each(|(found, expected)| assert_near(found / 1e5, expected, 2e-4));
    }
}
