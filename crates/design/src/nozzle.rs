//! The wall: a convergent part, an arc that expands the flow, and the curve that straightens it.

use crate::net::{Net, Node};
use crate::{Expansion, Refusal, throat};
use std::f64::consts::PI;

/// The throat's radius of curvature. With this radius the throat passes all but 0.05% of the ideal mass flow.
const RADIUS: f64 = 8.0;
/// The largest wall angle of the arc, in radians. Where the arc would get steeper, a wider one is taken.
const STEEPEST: f64 = 0.6;
/// The inlet's height, and the length of its straight part.
const INLET: [f64; 2] = [2.5, 1.0];
/// The length of the straight end, divided by the exit's height. Without that end the last wave would meet the lip.
const LIP: f64 = 0.5;
/// The approximate numbers of characteristics that leave the arc, and that cross the last of those.
const LINES: [usize; 2] = [150, 80];
/// The distance between the points of the contour, where the nozzle is as narrow as its throat.
const SPACING: f64 = 0.08;

/// A point with its Mach number.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Station {
    pub x: f64,
    pub y: f64,
    pub mach: f64,
}

/// A nozzle whose exit flow is uniform and parallel.
pub struct Nozzle {
    /// The points (x, y) of the wall, from the inlet to the exit.
    pub contour: Vec<[f64; 2]>,
    /// The mass flow divided by that of one-dimensional theory.
    pub discharge_coefficient: f64,
    /// The throat's radius of curvature.
    pub radius: f64,
    /// The largest angle of the divergent wall, in radians.
    pub steepest_angle: f64,
    /// The characteristics that fall from the arc to the axis.
    pub falling: Vec<Vec<Station>>,
    /// The characteristics that rise from the last falling one to the wall, ordered from the throat to the exit.
    pub rising: Vec<Vec<Station>>,
}

impl Nozzle {
    /// Designs the nozzle for an `expansion`: axisymmetric if `is_round`, and else planar.
    pub fn new(expansion: &Expansion, is_round: bool) -> Result<Self, Refusal> {
        let net = Net { expansion, is_round };
        (0..12).find_map(|doublings| Self::with_radius(&net, RADIUS * 2f64.powi(doublings))).ok_or(Refusal::Tangled)
    }

    fn with_radius(net: &Net, radius: f64) -> Option<Self> {
        let falling = expand(net, radius)?;
        let rising = straighten(net, falling.last()?)?;
        let steepest_angle = rising.iter().map(|line| line[line.len() - 1].angle).fold(0.0, f64::max);

        // The wall follows the flow's angles, which are smoother than the places where they were found.
        let mut wall: Vec<Node> = falling.iter().map(|line| line[0]).collect();
        for end in rising.iter().map(|line| line[line.len() - 1]) {
            let last = wall[wall.len() - 1];
            wall.push(Node { y: last.y + (end.x - last.x) * (0.5 * (end.angle + last.angle)).tan(), ..end });
        }
        let discharge_coefficient: f64 = falling[0].windows(2).map(|pair| net.mass_between(&pair[0], &pair[1])).sum();
        let area_ratio = wall.last()?.y.powi(1 + i32::from(net.is_round));
        let conserves_mass = (area_ratio / (discharge_coefficient * net.expansion.area_ratio()) - 1.0).abs() < 1e-3;
        let last = wall[wall.len() - 1];
        wall.push(Node { x: last.x + LIP * last.y, ..last });
        let stations = |lines: Vec<Vec<Node>>| {
            let station = |node: &Node| Station { x: node.x, y: node.y, mach: node.wave.mach_angle.sin().recip() };
            lines.iter().map(|line| line.iter().map(station).collect()).collect()
        };
        (conserves_mass && wall.is_sorted_by(|a, b| a.x < b.x)).then(|| Self {
            contour: convergent(radius)
                .into_iter()
                .chain(evenly(&wall, radius, falling[falling.len() - 1][0].x))
                .collect(),
            discharge_coefficient,
            radius,
            steepest_angle,
            falling: stations(falling),
            rising: stations(rising),
        })
    }
}

/// Returns the falling characteristics from the arc, up to the one that brings the axis to the exit's speed.
fn expand(net: &Net, radius: f64) -> Option<Vec<Vec<Node>>> {
    let (goal, on_axis) = (net.expansion.last().turn, |line: &[Node]| line[line.len() - 1].wave.turn);
    let mut lines = vec![throat::first_line(net, radius)];
    // The throat's own solution is rough, and must have a small share in the expansion.
    if !(on_axis(&lines[0]) < 0.2 * goal) {
        return None;
    }
    let (mut step, wanted_gain) = (0.01 * on_axis(&lines[0]), goal / LINES[0] as f64);
    while lines.len() < 20 * LINES[0] {
        let last = &lines[lines.len() - 1];
        let after = |step: f64| {
            let angle = last[0].angle + step;
            let place = [radius * angle.sin(), 1.0 + radius * (1.0 - angle.cos())];
            net.line_from_wall(last, place, angle).filter(|_| angle < STEEPEST)
        };
        let mut line = after(step)?;
        let gain = on_axis(&line) - on_axis(last);
        if on_axis(&line) + 0.3 * gain >= goal {
            for _ in 0..3 {
                step *= (goal - on_axis(last)) / (on_axis(&line) - on_axis(last));
                line = after(step)?;
            }
            lines.push(line);
            return Some(lines);
        }
        // Near the throat the lines must stay close, though they gain little.
        let longest = 0.03 * line[0].y / (radius * line[0].wave.mach_angle.tan());
        step = (step * (wanted_gain / gain.abs()).clamp(0.5, 1.2)).min(longest);
        lines.push(line);
    }
    None
}

/// Returns the rising characteristics from the `last` falling one. Each ends at the wall, which is the streamline that
/// bounds the whole mass flow.
fn straighten(net: &Net, last: &[Node]) -> Option<Vec<Vec<Node>>> {
    let total: f64 = last.windows(2).map(|pair| net.mass_between(&pair[0], &pair[1])).sum();
    let (tip, exit) = (last[last.len() - 1], net.expansion.last());
    let height = (total * net.expansion.area_ratio()).powf(if net.is_round { 0.5 } else { 1.0 });
    // Beyond the straight characteristic from the tip the flow is uniform.
    let on_exit_line = |i: usize| {
        let y = height * (i as f64 / LINES[1] as f64).powf(1.5);
        Node { x: tip.x + y / exit.mach_angle.tan(), y, angle: 0.0, wave: exit }
    };
    let mut below: Vec<Node> = (0..=LINES[1] + 1).map(on_exit_line).collect();
    let (mut lines, mut passed) = (vec![below[..=LINES[1]].to_vec()], 0.0);
    for pair in last[1..].windows(2).rev() {
        passed += net.mass_between(&pair[0], &pair[1]);
        let (mut line, mut mass) = (vec![pair[0]], passed);
        let on_wall = loop {
            let from = line[line.len() - 1];
            let to = net.crossing(&from, below.get(line.len())?);
            let gain = net.mass_between(&from, &to);
            line.push(to);
            if mass + gain >= total {
                break net.between(&from, &to, (total - mass) / gain);
            }
            mass += gain;
        };
        lines.push([&line[..line.len() - 1], &[on_wall]].concat());
        below = line;
    }
    lines.reverse();
    Some(lines)
}

/// Returns the wall from the inlet to the throat: a straight part, then a cosine that ends with the arc's curvature.
fn convergent(radius: f64) -> Vec<[f64; 2]> {
    let [height, straight] = INLET;
    let length = PI * (0.5 * (height - 1.0) * radius).sqrt();
    let count = ((length + straight) / spacing(radius)).ceil() as usize;
    let point = |i: usize| {
        let distance = (length + straight) * i as f64 / count as f64;
        [-distance, 1.0 + 0.5 * (height - 1.0) * (1.0 - (PI * distance.min(length) / length).cos())]
    };
    (1..=count).rev().map(point).collect()
}

fn spacing(radius: f64) -> f64 {
    SPACING * (radius / RADIUS).sqrt()
}

/// Samples the piecewise cubic through the `wall`'s nodes. The points spread out beyond the arc, which
/// ends at x = `bend`.
fn evenly(wall: &[Node], radius: f64, bend: f64) -> Vec<[f64; 2]> {
    let height = |x: f64| {
        let next = wall.partition_point(|node| node.x <= x).clamp(1, wall.len() - 1);
        let (a, b) = (&wall[next - 1], &wall[next]);
        let (slope, s) = ((b.y - a.y) / (b.x - a.x), (x - a.x) / (b.x - a.x));
        let (first, last) = (a.angle.tan() - slope, b.angle.tan() - slope);
        a.y + (x - a.x) * (slope + (1.0 - s) * ((1.0 - s) * first - s * last))
    };
    let (end, mut places) = (wall[wall.len() - 1].x, vec![0.0]);
    while let Some(&x) = places.last().filter(|&&x| x < end) {
        places.push(x + spacing(radius) * (height(x) / height(bend)).max(1.0));
    }
    let shrinking = end / places[places.len() - 1];
    places.iter().map(|x| [x * shrinking, height(x * shrinking)]).collect()
}
