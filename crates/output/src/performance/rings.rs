//! The mixed-out flow through a blade row's inlet or outlet: as a whole, or ring by ring in an annulus.

use super::device::Device;
use super::mixing::{FluxSums, Mixed};
use phivol_case::Simulation;
use phivol_mesh::{Frame, Point, extremes};

/// The number of rings in which an annulus is mixed out, each along the pitch alone. The flow is in radial equilibrium
/// across the rings, and so is not uniform.
const RINGS: usize = 48;

/// Mixes out the flow through the boundaries whose index `is_chosen`. `sense` is 1 for a flow along their outward normals, and −1
/// for a flow against them. With a `pitch`, vectors have their components through the faces, along the pitch and along the span.
pub(super) fn mixed_out(
    device: Device,
    pitch: Option<Frame>,
    is_chosen: impl Fn(usize) -> bool,
    sense: f64,
) -> Option<Vec<Mixed>> {
    let Simulation { ranks, fluid, surfaces, .. } = device.simulation;
    let chosen = device.faces.iter().enumerate().zip(surfaces).filter(|((index, _), _)| is_chosen(*index));
    let faces =
        chosen.flat_map(|((_, faces), surface)| faces.iter().zip(surface.tiles.iter()).map(move |of| (of, surface)));
    // Each face's fluxes, and the radii between which the face lies.
    let parts = faces.map(|((face, element), surface)| {
        let Some(pitch) = pitch else { return (FluxSums::of(face, sense, |vector| vector), [0.0; 2], 0.0) };
        let pitchwise = pitch.at(&face.centre).normalize();
        let through = (face.normal - pitchwise * face.normal.dot(&pitchwise)).normalize() * sense;
        let frame =
            |vector: Point| Point::from([through, pitchwise, through.cross(&pitchwise)].map(|axis| axis.dot(&vector)));
        let span = extremes(element.nodes().iter().map(|&node| pitch.radial(&surface.nodes[node as usize]).norm()));
        (FluxSums::of(face, sense, frame), span, pitch.axis().map_or(0.0, |axis| face.normal.dot(&axis).abs()))
    });
    let parts: Vec<(FluxSums, [f64; 2], f64)> = parts.collect();
    // A cylindrical boundary, which faces the axis, has one radius and needs no rings.
    let is_annulus = ranks.max(parts.iter().map(|part| part.2).fold(0.0, f64::max)) > 0.1;
    let hub = -ranks.max(parts.iter().map(|part| -part.1[0]).fold(f64::MIN, f64::max));
    let tip = ranks.max(parts.iter().map(|part| part.1[1]).fold(0.0, f64::max));
    let mut rings = vec![FluxSums::default(); if is_annulus { RINGS } else { 1 }];
    for (crossing, span, _) in parts {
        let [from, to] =
            if is_annulus { span.map(|radius| (radius - hub) / (tip - hub) * RINGS as f64) } else { [0.0, 1.0] };
        let [from, to] = [from.min(to - 1e-9).max(0.0), to.max(1e-9)];
        for (ring, sums) in rings.iter_mut().enumerate().take(to.ceil() as usize).skip(from as usize) {
            *sums = sums.plus(crossing, (to.min(ring as f64 + 1.0) - from.max(ring as f64)) / (to - from));
        }
    }
    let mut sums: Vec<[[f64; 3]; 5]> = rings.iter().map(|ring| ring.0).collect();
    ranks.sum(sums.as_flattened_mut().as_flattened_mut());

    // A ring that has no mixed-out state, as with backflow, is merged with its neighbour.
    let (mut mixed, mut left) = (Vec::<(FluxSums, Mixed)>::new(), None::<FluxSums>);
    for ring in sums.into_iter().map(FluxSums) {
        let joined = left.take().map_or(ring, |left| left.plus(ring, 1.0));
        match joined.mixed_out(&**fluid.eos()) {
            Some(flow) => mixed.push((joined, flow)),
            None => left = Some(joined),
        }
    }
    while let Some(rest) = left.take() {
        let joined = mixed.pop()?.0.plus(rest, 1.0);
        match joined.mixed_out(&**fluid.eos()) {
            Some(flow) => mixed.push((joined, flow)),
            None => left = Some(joined),
        }
    }
    Some(mixed.into_iter().map(|(_, flow)| flow).collect())
}

/// Returns the mass-flow average of a `value` over the `flows`.
pub(super) fn mean(flows: &[Mixed], value: impl Fn(&Mixed) -> f64) -> f64 {
    flows.iter().map(|flow| flow.mass_flow * value(flow)).sum::<f64>()
        / flows.iter().map(|flow| flow.mass_flow).sum::<f64>()
}
