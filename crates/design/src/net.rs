//! Characteristics of a steady, isentropic flow.
//!
//! They run at θ ± μ, and along them d(ν ∓ θ) = sin μ sin θ ds/y in a round nozzle, and zero in a planar one.

use crate::expansion::{Expansion, Wave};

/// The number of corrector passes, each of which repeats a step with the means of its two ends.
const CORRECTIONS: usize = 2;

/// The sign of μ in a characteristic's direction θ ± μ.
pub(crate) const RISING: f64 = 1.0;
pub(crate) const FALLING: f64 = -1.0;

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub x: f64,
    pub y: f64,
    /// The flow angle θ, in radians.
    pub angle: f64,
    pub wave: Wave,
}

#[derive(Clone, Copy)]
pub(crate) struct Net<'a> {
    pub expansion: &'a Expansion,
    pub is_round: bool,
}

/// A segment of a characteristic between two nodes: its direction, and its invariant's gain per unit length.
struct Leg {
    cos: f64,
    sin: f64,
    source: f64,
}

impl Node {
    fn invariant(&self, sense: f64) -> f64 {
        self.wave.turn - sense * self.angle
    }
}

impl Net<'_> {
    pub fn node(&self, [x, y]: [f64; 2], angle: f64, turn: f64) -> Node {
        Node { x, y, angle, wave: self.expansion.at_turn(turn) }
    }

    pub fn between(&self, a: &Node, b: &Node, part: f64) -> Node {
        let mix = |a: f64, b: f64| a + (b - a) * part;
        self.node([mix(a.x, b.x), mix(a.y, b.y)], mix(a.angle, b.angle), mix(a.wave.turn, b.wave.turn))
    }

    fn leg(&self, from: &Node, to: &Node, sense: f64) -> Leg {
        let (angle, mach_angle) = (0.5 * (from.angle + to.angle), 0.5 * (from.wave.mach_angle + to.wave.mach_angle));
        let (sin, cos) = (angle + sense * mach_angle).sin_cos();
        let y = 0.5 * (from.y + to.y);
        Leg { cos, sin, source: if self.is_round && y > 0.0 { mach_angle.sin() * angle.sin() / y } else { 0.0 } }
    }

    /// Returns the node where the rising characteristic through one node meets the falling one through another, ahead
    /// of them or behind.
    pub fn crossing(&self, rising: &Node, falling: &Node) -> Node {
        let meet = |[of_rising, of_falling]: [&Node; 2]| {
            let (up, down) = (self.leg(rising, of_rising, RISING), self.leg(falling, of_falling, FALLING));
            let (dx, dy) = (falling.x - rising.x, falling.y - rising.y);
            let length = |other: &Leg| (dx * other.sin - dy * other.cos) / (up.cos * down.sin - up.sin * down.cos);
            let (along_up, along_down) = (length(&down), length(&up));
            let less = rising.invariant(RISING) + up.source * along_up;
            let more = falling.invariant(FALLING) + down.source * along_down;
            let place = [rising.x + along_up * up.cos, rising.y + along_up * up.sin];
            self.node(place, 0.5 * (more - less), 0.5 * (more + less))
        };
        (0..CORRECTIONS).fold(meet([rising, falling]), |node, _| meet([&node, &node]))
    }

    /// Returns the node where the falling characteristic through `from` meets the axis.
    pub fn on_axis(&self, from: &Node) -> Node {
        (0..=CORRECTIONS).fold(Node { y: 0.0, angle: 0.0, ..*from }, |node, _| {
            let leg = self.leg(from, &node, FALLING);
            let length = -from.y / leg.sin;
            self.node([from.x + length * leg.cos, 0.0], 0.0, from.invariant(FALLING) + leg.source * length)
        })
    }

    /// Returns the falling characteristic from a `place` on the wall with this `angle`, given the `last` one before it.
    /// Returns `None` if the place lies beyond the reach of `last`.
    pub fn line_from_wall(&self, last: &[Node], place: [f64; 2], angle: f64) -> Option<Vec<Node>> {
        let (mut wall, mut first) = (self.node(place, angle, last[0].wave.turn + angle - last[0].angle), 0);
        for _ in 0..=CORRECTIONS {
            let miss = |node: &Node| {
                let leg = self.leg(node, &wall, RISING);
                (wall.x - node.x) * leg.sin - (wall.y - node.y) * leg.cos
            };
            first = (1..last.len()).find(|&i| miss(&last[i]) < 0.0)?;
            let [above, below] = [first - 1, first].map(|i| miss(&last[i]));
            let foot = self.between(&last[first - 1], &last[first], above / (above - below));
            let gain = self.leg(&foot, &wall, RISING).source * (wall.x - foot.x).hypot(wall.y - foot.y);
            wall = self.node(place, angle, foot.invariant(RISING) + gain + angle);
        }
        let mut line = vec![wall];
        for rising in &last[first..] {
            line.push(self.crossing(rising, &line[line.len() - 1]));
        }
        line.push(self.on_axis(&line[line.len() - 1]));
        Some(line)
    }

    /// Returns the mass flow between two nodes of one characteristic, divided by that of a sonic throat.
    pub fn mass_between(&self, a: &Node, b: &Node) -> f64 {
        let [near, far] = [a, b].map(|node| node.wave.flux);
        let mean = match self.is_round {
            true => (near * (2.0 * a.y + b.y) + far * (a.y + 2.0 * b.y)) / 3.0,
            false => 0.5 * (near + far),
        };
        mean * (a.x - b.x).hypot(a.y - b.y)
    }
}
