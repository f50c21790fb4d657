//! The rate law of a delayed phase in one pack of cells: its slopes, and its implicit solution.

use phivol_flux::residual::Cell;
use phivol_simd::{Pack, Real};
use phivol_thermo::State;
use phivol_thermo::delay::{Amounts, Conversion, Delay, MOST_AMOUNTS, crossing_speed};

/// The least time in which a phase changes, as a part of the time that the fluid takes to cross its cell. A shorter one would
/// change nothing but the round-off.
const SHORTEST: f64 = 0.01;
/// The relative step of the finite differences.
const STEP: f64 = 1e-6;
/// The most of a rate's growth with its own amount that Newton's method sees, as a part of the rate of transport. A faster one
/// would send it towards a negative root.
const SELF_GROWTH: f64 = 0.6;
/// The most by which one solution may swell, shrink and warm a cell, and lower its pressure.
const SWELLING: [f64; 2] = [0.5, 0.3];
const WARMING: f64 = 0.1;
const FALL: f64 = 0.5;
/// The part of its change to which the mass fraction is solved.
const TOLERANCE: f64 = 1e-3;
const MAX_ITERATIONS: usize = 20;
/// The places of the droplets' moments among the amounts.
const NUMBER: usize = 1;
const RADII: usize = 2;
const SQUARES: usize = 3;

/// The rate law in one pack of cells.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub delay: &'a Delay,
    shortest: Pack,
}

/// A pack's rates as a linear function of its unknowns.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tangent {
    pub rates: Amounts,
    /// The slopes by the pressure, and by the heat per mass.
    pub by_state: [Amounts; 2],
    /// The slopes by each amount.
    pub by_amounts: [Amounts; MOST_AMOUNTS],
    /// The time in which transport and the step's own term would even out a cell's amounts.
    pub span: Pack,
}

impl Tangent {
    /// Returns the rates after these changes of pressure and heat, and of the amounts.
    pub fn after(&self, of_state: [Pack; 2], of_amounts: &[Pack]) -> Amounts {
        let terms = self.by_state.iter().zip(&of_state).chain(self.by_amounts.iter().zip(of_amounts));
        terms.fold(self.rates, |sums, (slopes, change)| std::array::from_fn(|i| sums[i] + slopes[i] * *change))
    }
}

/// Returns the amounts that some `scalars` of a delayed phase hold.
pub(crate) fn amounts(scalars: &[Pack]) -> Amounts {
    std::array::from_fn(|i| scalars.get(i).copied().unwrap_or(Pack::ZERO))
}

impl<'a> Site<'a> {
    /// Takes a pack of `cell`s with this `depth`, which is not positive in a spare lane.
    pub fn new(delay: &'a Delay, cell: &Cell<Pack>, depth: Pack) -> Self {
        let shortest = depth * SHORTEST / crossing_speed(&cell.state, &cell.velocity());
        Self { delay, shortest: Pack::select(depth.positive(), shortest, Pack::splat(1e100)) }
    }

    pub fn rates(&self, state: &State<Pack>, amounts: &Amounts) -> Amounts {
        self.delay.rates(state, amounts, self.shortest).of(amounts)
    }

    /// Returns the slopes of the rates at a `state` with these `amounts`, which have these `scales`. The `passage` is the `span`
    /// without diffusion, which does not slow what grows in a whole layer at once.
    pub fn tangent(
        &self,
        (state, conversion): (&State<Pack>, &Conversion),
        (amounts, scales): (&Amounts, &[Pack]),
        [span, passage]: [Pack; 2],
    ) -> Tangent {
        let law = self.delay.rates(state, amounts, self.shortest);
        let rates = law.of(amounts);
        let slopes = |state: &State<Pack>, amounts: &Amounts, step: Pack| -> Amounts {
            let varied = self.rates(state, amounts);
            std::array::from_fn(|i| (varied[i] - rates[i]) / step)
        };
        // A fall of pressure and a gain of heat both lead into boiling, so a liquid at saturation sees that coming.
        let (rise, heat) = (state.pressure * -STEP, state.cv * state.temperature * (0.1 * STEP));
        let compression = -state.grueneisen() * heat / state.sound_speed_squared();
        let heated = state.shifted(
            compression * state.density,
            heat / state.cv + state.grueneisen() * state.temperature * compression,
        );
        let by_state =
            [slopes(&conversion.apply(state, Pack::ZERO, rise), amounts, rise), slopes(&heated, amounts, heat)];
        let by_amount = |i: usize, least: f64| {
            let (mut varied, step) = (*amounts, (amounts[i].abs() + scales[i] * least) * STEP);
            varied[i] += step;
            slopes(&conversion.apply(state, if i == 0 { step } else { Pack::ZERO }, Pack::ZERO), &varied, step)
        };
        let mut by_amounts = [by_amount(0, 0.01), law.slopes(NUMBER), law.slopes(RADII), law.slopes(SQUARES)];
        by_amounts[0][0] = by_amounts[0][0].min(passage.recip() * SELF_GROWTH);
        if scales.len() > SQUARES {
            // The mean radius also sets the speed of growth. Where larger droplets grow faster, that would compound without bound
            // along a stream of them, so it is left out.
            let whole = [NUMBER, SQUARES].map(|i| by_amount(i, 1e-6));
            let compounds = by_amounts[SQUARES][SQUARES].below(whole[1][SQUARES]);
            for (i, whole) in [NUMBER, SQUARES].into_iter().zip(whole) {
                by_amounts[i] = Pack::select_all(compounds, by_amounts[i], whole);
            }
        }
        Tangent { rates, by_state, by_amounts, span }
    }

    /// Solves a = `base` + `span` · rates(a), starting from a `state` with the amounts `first`. As the new phase swells, the
    /// pressure rises by the `stiffness` times that. Returns the amounts, and an estimate of their state.
    pub fn relax(
        &self,
        (state, conversion): (&State<Pack>, &Conversion),
        first: &Amounts,
        (base, span): (&Amounts, Pack),
        stiffness: Pack,
    ) -> (Amounts, State<Pack>) {
        let push = stiffness * conversion.swelling;
        let state_after = |gain: Pack| conversion.apply(state, gain, push * gain);
        let law = |gain: Pack| {
            let held = std::array::from_fn(|i| if i == 0 { first[0] + gain } else { first[i] });
            self.delay.rates(&state_after(gain), &held, self.shortest)
        };
        let lack = |amounts: &Amounts, gain: Pack| amounts[0].min(Pack::splat(1.0)) - first[0] - gain;
        let opening = law(Pack::ZERO);
        let mut amounts = opening.after(base, span);
        let wanted = lack(&amounts, Pack::ZERO);
        if wanted == Pack::ZERO {
            return (amounts, *state);
        }

        // No rate leads past saturation, and the estimate of the state holds only so far.
        let by_temperature =
            state.temperature * state.grueneisen() * push / (state.density * state.sound_speed_squared());
        let overshoots = wanted / (opening.way_to_saturation(push, by_temperature + conversion.warming) * 1.5);
        let swelling = conversion.swelling * wanted;
        let excess = [
            overshoots,
            swelling * SWELLING[0].recip(),
            -swelling * SWELLING[1].recip(),
            (conversion.warming * wanted).abs() / (state.temperature * WARMING),
            -push * wanted / (state.pressure * FALL),
        ];
        let mut gain = wanted / excess.into_iter().fold(Pack::splat(1.0), |most, own| own.max(most));
        // What transport alone brings is never cut.
        let carried = base[0].max(Pack::ZERO).min(Pack::splat(1.0)) - first[0];
        gain = Pack::select(
            (gain / carried).below(Pack::splat(1.0))
                & (carried / wanted).positive()
                & (carried / wanted).below(Pack::splat(1.0 + 1e-9)),
            carried,
            gain,
        );

        // This is the method of false position, with Anderson and Björck's scaling of the end that stays.
        let (mut other, mut last, mut open) = ([Pack::ZERO, wanted], [Pack::ZERO, wanted], wanted.abs().positive());
        for round in 0..MAX_ITERATIONS {
            let found = law(gain).after(base, span);
            amounts = Pack::select_all(open, found, amounts);
            let lack = lack(&found, gain);
            let has_crossed = (lack / last[1]).below(Pack::ZERO);
            let shrunk = (-lack / last[1] + 1.0).max(Pack::splat(0.1));
            other = Pack::select_all(has_crossed, last, [other[0], other[1] * shrunk]);
            last = [gain, lack];
            open &= if round == 0 { has_crossed } else { u8::MAX };
            let next = gain - lack * (gain - other[0]) / (lack - other[1]);
            let was_open = open & next.abs().below(Pack::splat(2.0));
            open = was_open & (gain.abs() * TOLERANCE).below((next - gain).abs().max(lack.abs() * TOLERANCE));
            gain = Pack::select(was_open, next, gain);
            if open == 0 {
                break;
            }
        }
        amounts[0] = first[0] + gain;
        (amounts, state_after(gain))
    }
}
